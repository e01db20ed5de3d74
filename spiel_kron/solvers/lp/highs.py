"""Hands linear and integer programs to HiGHS (Huangfu and Hall, 2018)."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np

from spiel_kron.archives import PathLike, replacing
from spiel_kron.machine import available_threads
from spiel_kron.solvers.lp.programs import LinearProgram
from spiel_kron.solvers.stopping import Clock

# From a nearly optimal basis, a tight tolerance sends the dual simplex method into its first phase,
# which wanders far among the ties. Tightening step by step keeps it near.
_TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
_MIP_GAP = 1e-9  # absolute, in the program's scaled objective
# HiGHS's codes for a simplex strategy and a pricing rule.
_DUAL_SIMPLEX = 1
_DEVEX = 1
_END_OF_MPS = b"ENDATA"
_BYTES_AT_THE_END = 16


def _stop_threads() -> None:
    """Ends the threads that HiGHS keeps for the calling thread. Its next run starts new ones."""
    highspy.Highs.resetGlobalScheduler(True)


# A forked child would inherit HiGHS's record of its threads, and wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_threads)


class Failure(RuntimeError):
    """HiGHS refused a program, or died on it."""


class Point(NamedTuple):
    """A primal and dual solution of a program: its columns' values, and the duals.

    A row's dual is at least 0 where the row holds the objective back.
    """

    columns: np.ndarray
    row_duals: np.ndarray
    column_duals: np.ndarray


def _model(program: LinearProgram) -> highspy.HighsLp:
    """Converts a program for HiGHS. Its crossover only minimises, so the costs change sign."""
    model = highspy.HighsLp()
    matrix = program.matrix
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = -program.costs
    model.offset_ = -program.offset
    model.col_lower_ = program.lower
    model.col_upper_ = program.upper
    model.row_lower_ = program.row_lower
    model.row_upper_ = program.row_upper
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    if program.integral is not None:
        kinds = {False: highspy.HighsVarType.kContinuous, True: highspy.HighsVarType.kInteger}
        model.integrality_ = [kinds[is_integer] for is_integer in program.integral.tolist()]
    return model


def _require_accepted(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise Failure(f"HiGHS refused {what}.")


def _solver(model: highspy.HighsLp, **options: float | str) -> highspy.Highs:
    """Returns a silent HiGHS that holds the model, or raises `Failure`."""
    highs = highspy.Highs()
    # Very light hands can make very large entries. We judge the result, so HiGHS need not refuse.
    for name, value in {"output_flag": False, "large_matrix_value": np.inf, **options}.items():
        _require_accepted(highs.setOptionValue(name, value), f"the option {name}")
    _require_accepted(highs.passModel(model), "the program")
    return highs


def _obey(highs: highspy.Highs, clock: Clock) -> None:
    """Makes HiGHS stop when the clock is up, whether by time or by an interrupt."""

    def check(event: highspy.HighsCallbackEvent) -> None:
        if clock.is_up():
            event.interrupt()

    highs.setOptionValue("time_limit", clock.left())
    for callback in highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt:
        callback.subscribe(check)


def _start_scheduler() -> None:
    """Solves a trivial program. In HiGHS 1.15, a crossover that comes before any run crashes."""
    highs = highspy.Highs()
    highs.silent()
    highs.addVar(0, 1)
    highs.run()


def _run_on(threads: int | None, highs: highspy.Highs) -> None:
    """Runs HiGHS on at most so many threads, or on as many as it likes."""
    with contextlib.ExitStack() as afterwards:
        if threads is not None:  # HiGHS refuses a number other than that of the threads it keeps.
            _stop_threads()
            afterwards.callback(_stop_threads)
            highs.setOptionValue("threads", min(threads, available_threads()))
        highs.run()


def vertices(program: LinearProgram, start: Point | None, clock: Clock) -> Iterator[Point]:
    """Yields basic solutions that are optimal to ever tighter tolerances, while there is time.

    A start near the optimum is pushed to a vertex, which cannot be interrupted, and the simplex
    method goes on from there. With no start, the interior point method makes one.
    """
    if not program.matrix.shape[1]:
        yield Point(np.zeros(0), np.zeros(0), np.zeros(0))
        return
    highs = _solver(
        _model(program), simplex_strategy=_DUAL_SIMPLEX, simplex_dual_edge_weight_strategy=_DEVEX
    )
    _obey(highs, clock)
    if start is None:
        highs.setOptionValue("solver", "ipm")
        highs.run()
    else:
        given = highspy.HighsSolution()
        given.col_value = start.columns
        given.row_value = program.matrix @ start.columns
        given.row_dual = start.row_duals
        given.col_dual = start.column_duals
        given.value_valid = True
        given.dual_valid = True
        _start_scheduler()
        highs.crossover(given)
    highs.setOptionValue("solver", "simplex")
    for tolerance in _TOLERANCES:
        if clock.is_up():
            return
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            found = highs.getSolution()
            yield Point(
                np.array(found.col_value), np.array(found.row_dual), np.array(found.col_dual)
            )


def solve_mip(
    program: LinearProgram,
    start: np.ndarray,
    clock: Clock,
    most_nodes: int | None = None,
    threads: int | None = None,
) -> tuple[np.ndarray | None, float]:
    """Solves an integer program by branch and bound, as far as the clock and `most_nodes` allow.

    `start` has values for the first columns, which HiGHS completes.

    Returns:
        The best columns found, or None; and an upper bound on the optimum in the game's units,
        which is infinite if HiGHS proved none.
    """
    highs = _solver(_model(program), mip_rel_gap=0.0, mip_abs_gap=_MIP_GAP)
    if most_nodes is not None:
        highs.setOptionValue("mip_max_nodes", min(most_nodes, highspy.kHighsIInf))
    _obey(highs, clock)
    highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _run_on(threads, highs)
    found = highs.getSolution()
    bound = -highs.getInfo().mip_dual_bound * program.objective_scale
    usable = highs.getModelStatus() in (
        highspy.HighsModelStatus.kOptimal,
        highspy.HighsModelStatus.kTimeLimit,
        highspy.HighsModelStatus.kInterrupt,
        highspy.HighsModelStatus.kSolutionLimit,
    )
    columns = np.array(found.col_value) if found.value_valid else None
    return columns, (bound if usable else np.inf)


def _is_whole(mps: Path) -> bool:
    """Tells whether an MPS file has its last line. HiGHS reports success on a full disk."""
    with mps.open("rb") as file:
        file.seek(max(0, mps.stat().st_size - _BYTES_AT_THE_END))
        return file.read().rstrip().endswith(_END_OF_MPS)


def write_mps(program: LinearProgram, names: list[str], path: PathLike) -> None:
    """Writes a program to an MPS file, as a maximisation in the game's units.

    `names` are those of the first columns. The other columns and the rows are numbered.
    """
    model = _model(program)
    model.col_cost_ = program.costs * program.objective_scale
    model.offset_ = program.offset * program.objective_scale
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_names_ = [*names, *(f"c{index}" for index in range(len(names), model.num_col_))]
    model.row_names_ = [f"r{index}" for index in range(model.num_row_)]
    with replacing(path, suffix=".mps") as partial:
        status = _solver(model).writeModel(os.fspath(partial))
        if status == highspy.HighsStatus.kError or not _is_whole(partial):
            raise OSError(0, "HiGHS could not write all of it")
