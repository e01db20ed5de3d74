"""The solver kernel: runs a program of steps on a team of threads.

Half an iteration is two steps. First each block of the first round, as one task that stays in one
core's cache, plays out the opponent's plan, applies the hand matrices, acts on the player's own
decisions and exports the values of its entries. A deal does so by visiting its boards depth-first.
Then each chunk of the first trunk collects the exports and acts in turn. Tasks write to places of
their own, so results do not depend on who runs them.
"""

import functools

import numpy as np

from spiel_kron.kernels.block_passes import act_on_block, apply_matrices, spread_reach
from spiel_kron.kernels.chunks import act, play
from spiel_kron.kernels.compiling import inlined, kernel, subroutine
from spiel_kron.kernels.denormals import start_flushing, stop_flushing
from spiel_kron.kernels.tables import SKIP, TRUNK, State, Tables, Work
from spiel_kron.kernels.team import claim, finish_phase, task_at
from spiel_kron.kernels.vectors import (
    Vectors,
    Zero,
    clear,
    filled,
    gather_transposed,
    prefetch,
    prefetch_to_write,
    scatter_transposed,
    vectors,
)


@subroutine
def _play_trunk(
    tables: Tables,
    state: State,
    step: np.recarray,
    board: int,
    player: int,
    chunks: tuple[int, int],
    plans: Vectors,
    scratch: Vectors,
    zero: Zero,
) -> None:
    """Its entries come from the tiles of the deal before, with the hands in this board's order."""
    lanes, here, one = len(zero), tables.boards[board], filled(plans, 1)
    stage, side = tables.rounds[here.round], tables.sides[board, player]
    part = tables.parts[stage.trunk, player]
    decisions = tables.decisions[part.first_decision : part.end_decision]
    dealt = scratch + tables.rounds[here.round - 1].reach
    for chunk in range(chunks[0], chunks[1]):
        plan = plans + chunk * part.rows
        if board:
            slots = tables.parent_slots[side.parent_slots + chunk]
            for row in range(0, part.entries, lanes):
                tile = dealt + row * tables.sides[here.parent, player].chunks
                gather_transposed(plan + row, tile, slots, one)
        else:
            for row in range(part.rows):
                prefetch_to_write(plan, row + 2 * part.rows)
            plan[0] = 1
        play(step, side, part, decisions, chunk, state, scratch + stage.allowed, plan, zero)


@subroutine
def _act_on_trunk(
    tables: Tables,
    state: State,
    step: np.recarray,
    board: int,
    chunks: tuple[int, int],
    trunk: Vectors,
    scratch: Vectors,
    zero: Zero,
) -> None:
    """Its entries' values are added to the tiles of the deal before."""
    lanes, here, one = len(zero), tables.boards[board], filled(trunk, 1)
    stage, side = tables.rounds[here.round], tables.sides[board, step.player]
    part = tables.parts[stage.trunk, step.player]
    decisions = tables.decisions[part.first_decision : part.end_decision]
    dealt = scratch + tables.rounds[here.round - 1].values
    for chunk in range(chunks[0], chunks[1]):
        values = trunk + chunk * part.rows
        act(step, side, part, decisions, chunk, state, scratch + stage.allowed, values, zero)
        if board:
            slots = tables.parent_slots[side.parent_slots + chunk]
            for row in range(0, part.entries, lanes):
                tile = dealt + row * tables.sides[here.parent, step.player].chunks
                scatter_transposed(tile, slots, values + row, one, one)


@inlined
def _visit(
    tables: Tables,
    state: State,
    step: np.recarray,
    visit: np.recarray,
    scratch: Vectors,
    zero: Zero,
) -> None:
    """A board's deal is left open on the way down, and finished on the way up."""
    board, player, opponent = np.int64(visit.board), step.player, 1 - step.player
    stage, acting = tables.rounds[tables.boards[board].round], step.action != SKIP
    plan, values = scratch + stage.trunk_plan, scratch + stage.trunk_values
    own, opposing = tables.sides[board, player].chunks, tables.sides[board, opponent].chunks
    if visit.down:
        _play_trunk(tables, state, step, board, opponent, (0, opposing), plan, scratch, zero)
        clear(values, own * tables.parts[stage.trunk, player].rows)
    for block in range(stage.trunk + 1 if visit.down else stage.end - 1, stage.end):
        if visit.down:
            spread_reach(tables, state, step, board, block, plan, scratch, zero)
            if acting:
                apply_matrices(tables, board, block, player, scratch, zero)
        if acting and block != stage.trunk and tables.blocks[block].deals != visit.down:
            act_on_block(tables, state, step, board, block, values, scratch, zero)
    if acting and not visit.down:
        _act_on_trunk(tables, state, step, board, (0, own), values, scratch, zero)


@inlined
def _run_block(
    tables: Tables,
    state: State,
    work: Work,
    step: np.recarray,
    block: int,
    scratch: Vectors,
    zero: Zero,
) -> None:
    root, acting = np.int64(0), step.action != SKIP
    plan, exports = vectors(work.plan[1 - step.player], zero), vectors(work.exports, zero)
    spread_reach(tables, state, step, root, block, plan, scratch, zero)
    if len(zero) > 1:
        if acting:
            apply_matrices(tables, root, block, step.player, scratch, zero)
        for index in range(tables.blocks[block].first_visit, tables.blocks[block].end_visit):
            _visit(tables, state, step, tables.visits[index], scratch, zero)
    if acting:
        act_on_block(tables, state, step, root, block, exports, scratch, zero)


@inlined
def _collect(tables: Tables, player: int, chunk: int, exports: Vectors, trunk: Vectors) -> None:
    rows, chunks = tables.parts[TRUNK, player].rows, tables.sides[0, player].chunks
    values = trunk + chunk * rows
    clear(values, rows)
    for block in range(TRUNK + 1, tables.rounds[0].end):
        part = tables.parts[block, player]
        own = exports + (part.entries_before * chunks + chunk * part.entries)
        for row in range(part.entries):
            prefetch(own, row + 3 * part.entries)
            values[tables.entries[part.first_entry + row]] += own[row]


@inlined
def _run_trunk(
    tables: Tables,
    state: State,
    work: Work,
    step: np.recarray,
    chunks: tuple[int, int],
    scratch: Vectors,
    zero: Zero,
) -> None:
    root, player = np.int64(0), step.player
    plan, values = vectors(work.plan[player], zero), vectors(work.values[player], zero)
    if step.collect:
        for chunk in range(chunks[0], chunks[1]):
            _collect(tables, player, chunk, vectors(work.exports, zero), values)
    _act_on_trunk(tables, state, step, root, chunks, values, scratch, zero)
    if step.replan:
        _play_trunk(tables, state, step, root, player, chunks, plan, scratch, zero)


@functools.partial(kernel, _nrt=False)
def run_program(
    tables: Tables,
    state: State,
    work: Work,
    steps: np.ndarray,
    zero: Zero,
    counters: np.ndarray,
    thread: int,
    threads: int,
) -> None:
    """Runs the steps in order, as one thread of a team."""
    due, mode, scratch = 0, start_flushing(), vectors(work.scratch[thread], zero)
    for phase, step in enumerate(steps, 1):
        tasks = threads if step.on_trunk else tables.rounds[0].end - 1
        chunks, due, done = tables.sides[0, step.player].chunks, due + tasks, 0
        for turn in range(tasks):
            task = task_at(turn, tasks, thread, threads)
            if not claim(counters, task, phase):
                continue
            done += 1
            if step.on_trunk:
                share = task * chunks // tasks, (task + 1) * chunks // tasks
                _run_trunk(tables, state, work, step, share, scratch, zero)
            else:
                _run_block(tables, state, work, step, task + 1, scratch, zero)
        finish_phase(counters, done, due)
    stop_flushing(mode)
