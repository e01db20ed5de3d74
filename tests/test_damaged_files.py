"""Archives and matrices that are not what they claim to be."""

import contextlib
import io
import json
import tempfile
import tracemalloc
import zipfile

import numpy as np
import pyspiel
import pytest
from scipy import sparse

import spiel_kron as sk
from fuzz.readers import READERS
from spiel_kron.spiel.identity import load_by_parameters
from tests.examples import small_river


def members_of(thing):
    thing.save(file := io.BytesIO())
    return dict(np.load(io.BytesIO(file.getvalue())))


def archive_of(members, save=np.savez):
    save(file := io.BytesIO(), **members)
    return file


@pytest.fixture(scope="module")
def solution():
    return members_of(sk.solve(small_river(), max_iterations=2))


def with_header(members, **changes):
    header = json.loads(members["header"].tobytes()) | changes
    return archive_of(members | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@contextlib.contextmanager
def refused_within_a_megabyte():
    tracemalloc.start()
    try:
        with pytest.raises(sk.InputError, match="damaged"):
            yield
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_a_member_that_unpacks_to_far_more_is_refused(solution):
    file = archive_of(solution | {"header": np.zeros(10**8, np.uint8)}, np.savez_compressed)
    with refused_within_a_megabyte():
        sk.load_solution(file)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("firstPlayer", "0 1"),
        ("blind", "0 0"),
        ("blind", "100"),
        ("stack", "50 50"),
        ("numRanks", 14),
        ("numBoardCards", "0 9"),
    ],
)
def test_poker_that_would_crash_openspiel_is_refused(key, value):
    text = f"universal_poker({key}={value})"
    for load in (
        lambda: sk.load(text),
        lambda: sk.load(f"zerosum(game={text})"),
        lambda: load_by_parameters("universal_poker", {key: value}),
    ):
        with pytest.raises(sk.InputError, match=f"[.] {key}: "):
            load()


def test_an_honest_file_that_was_compressed_still_opens(solution):
    assert sk.load_solution(archive_of(solution, np.savez_compressed)).iterations == 2


@pytest.mark.parametrize("shape", [(10**12,), (10**9,), (-1,), (2**32, 2**32)])
def test_a_false_shape_is_refused(solution, shape):
    file = archive_of({name: array for name, array in solution.items() if name != "header"})
    with zipfile.ZipFile(file, "a") as archive, archive.open("header.npy", "w") as member:
        claim = {"descr": "|u1", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, claim)
    with refused_within_a_megabyte():
        sk.load_solution(file)


@pytest.mark.parametrize(
    "changes",
    [
        {"iterations": np.inf},
        {"iterations": -1},
        {"value": np.nan},
        {"value": 10**400},
        {"bounds": [2, 1]},
        {"dtype": "complex64"},
        {"status": "fine"},
        {"checks": [[1]]},
        {"spot": {"pot": [1]}},
        {"locks": 3},
    ],
    ids=lambda changes: str(changes)[:30],
)
def test_a_bad_header_is_refused_by_its_field(solution, changes):
    with pytest.raises(sk.InputError, match=f"damaged .*'{next(iter(changes))}'"):
        sk.load_solution(with_header(solution, **changes))


@pytest.mark.parametrize("number", [np.nan, np.inf, 1e300, -1.0, "text"])
def test_a_bad_average_is_refused(solution, number):
    name = next(name for name in solution if name.startswith("average/0"))
    with pytest.raises(sk.InputError, match="damaged"):
        sk.load_solution(archive_of(solution | {name: np.full(solution[name].shape, number)}))


def wild_pointers(rows):
    """They claim no entries in all, so SciPy does not look at them."""
    return np.array([0, 50_000_000] + [0] * (rows - 1), np.int32)


def wild_matrix(shape, kind=sparse.csr_array):
    matrix = kind(shape)
    matrix.indptr = wild_pointers(len(matrix.indptr) - 1)
    return matrix


def test_wild_pointers_reach_no_kernel():
    game = small_river()
    factors = sk.sparsify(game)
    empty = {"a_hat_data": np.empty(0), "a_hat_indices": np.empty(0, np.int32)}
    members = members_of(factors) | empty | {"a_hat_indptr": wild_pointers(factors.shape[0])}
    with pytest.raises(sk.InputError, match="row pointers"):
        sk.Sparsification.load(archive_of(members))
    wild = sk.Sparsification(wild_matrix(factors.shape), factors.u, factors.m, factors.v)
    for call in sk.solve, sk.payoff_operator:
        with pytest.raises(sk.InputError, match="row pointers"):
            call(game, provider=wild)
    for kind in sparse.csr_array, sparse.csc_array, sparse.bsr_array:
        with pytest.raises(sk.InputError, match="row pointers"):
            sk.detect(wild_matrix((3, 5), kind))


def test_a_form_that_was_changed_in_place_is_checked_again():
    form = sk.detect(np.eye(3))
    form.terms[0].skeleton_matrix.row[0] = 10**6
    with pytest.raises(sk.InputError, match="out of range"):
        sk.payoff_operator(form)
    form = sk.detect(np.eye(3))
    form.terms[0].hand_matrix.entries.indptr[1] = 50_000_000
    with pytest.raises(sk.InputError, match="row pointers"):
        sk.sparsify(form)


@pytest.mark.parametrize(
    "opened", [tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile, tempfile.TemporaryFile]
)
def test_any_open_file_will_do(opened):
    solution = sk.solve(small_river(), max_iterations=2)
    with opened() as file:
        solution.save(file)
        assert sk.load_solution(file).bounds == solution.bounds


def test_a_file_that_is_open_the_wrong_way_says_so(tmp_path):
    solution = sk.solve(small_river(), max_iterations=2)
    for mode, message in ("w", "binary mode"), ("rb", "not open for writing"):
        with (tmp_path / "file").open(mode) as file, pytest.raises(sk.InputError, match=message):
            solution.save(file)


@pytest.mark.parametrize("name", READERS)
def test_the_fuzzers_start_from_inputs_that_are_read(name):
    """Or they would only ever see the first check."""
    reader = READERS[name]
    refused = []
    for sample in reader.samples():
        try:
            reader.read(sample)
        except sk.InputError:
            refused.append(sample)
    assert set(refused) <= {b"@button.txt", b"AsQs5s:10.6"}


@pytest.mark.parametrize("name", ["boards", "ranges"])
@pytest.mark.parametrize("found", [b"@~\0", b"~\0.txt"])
def test_what_the_fuzzers_found(name, found):
    with pytest.raises(sk.InputError, match="not a file name"):
        READERS[name].read(found)


@pytest.mark.parametrize("bets", ["2" + "9" * 47 + "e75", "1" + "0" * 16 + "e0.00001", "1e+20e"])
def test_a_geometric_size_of_any_count_reloads(bets):
    game = sk.endgame(
        board="Kd8c4h3s", oop="AA", ip="QQ", pot=100, stack=100, bets=bets, max_raises=1
    )
    assert str(pyspiel.load_game(str(game))) == str(game)
