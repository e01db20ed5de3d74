// A hand matrix applied to one terminal's reach, by one team. The twin of `tiles.py`.
// The CPU's sweep is a segmented scan here: `engines/cuda_scans.py` explains its tables.

__shared__ real shared_sums[SHARED_SUMS];
// For each thread: the sum at the end of its run, as far as it is known, and whether that goes all
// the way back to a head.
__shared__ real run_sums[SCAN_THREADS];
__shared__ bool run_is_whole[SCAN_THREADS];

// Writes the running sums of reach, which start again from zero at each head.
//
// Each thread sums a short run. The runs' sums are then scanned by doubling (Hillis and Steele,
// 1986), and each is carried into the next run.
template <typename Slot>
__device__ inline void scan(const Slot *scanned, index_t length, Reach reach, real *sums) {
    const int thread = threadIdx.x;
    // Odd, so that neighbouring threads use different banks of shared memory.
    const index_t run = (length + SCAN_THREADS - 1) / SCAN_THREADS | 1;
    const index_t first = thread * run;
    const index_t end = first + run < length ? first + run : length;
    real sum = 0;
    bool is_whole = false;
    for (index_t place = first; place < end; place++) {
        is_whole |= scanned[place] == HEAD;
        sum = scanned[place] == HEAD ? 0 : sum + reach[scanned[place]];
        sums[place] = sum;
    }
    for (int distance = 1;; distance *= 2) {
        run_sums[thread] = sum;
        run_is_whole[thread] = is_whole;
        __syncthreads();
        if (distance == SCAN_THREADS) break;
        if (thread >= distance && !is_whole) {
            sum += run_sums[thread - distance];
            is_whole = run_is_whole[thread - distance];
        }
        __syncthreads();
    }
    // A list starts with a head, so thread 0 carries nothing.
    for (index_t place = first; place < end && scanned[place] != HEAD; place++)
        sums[place] += run_sums[thread - 1];
    __syncthreads();
}

// A holding has a mark of each of these kinds in each of its segments: all hands', and its cards'.
enum Mark { WEAKER, NO_STRONGER, EVERY, MARKS };
constexpr int SEGMENTS = 3;

// Computes a fold's values or a showdown's, for the matrix of this `index`.
__device__ inline void apply_cards(
    const Tables &tables, const LaunchTables &launch, index_t index, bool is_fold, Reach reach,
    real *sums, real *values
) {
    const Scan list = launch.scans[index];
    scan(launch.scanned + list.first, list.end - list.first, reach, sums);
    const index_t first = tables.levels[tables.matrices[index].first].own;
    const index_t count = tables.levels[tables.matrices[index].end - 1].own - first;
    for (index_t number = threadIdx.x; number < count; number += SCAN_THREADS) {
        const Holding holding = tables.holdings[first + number];
        const auto *marks = launch.marks + (list.first_mark + number) * MARKS * SEGMENTS;
        // The total less the sums of the holding's cards, which takes its twin away twice.
        auto unblocked = [&](Mark mark) {
            const auto *places = marks + mark * SEGMENTS;
            return sums[places[0]] - (sums[places[1]] + sums[places[2]]);
        };
        real value = unblocked(EVERY);
        if (!is_fold) value = unblocked(WEAKER) + unblocked(NO_STRONGER) - value;
        else if (holding.twin >= 0) value += reach[holding.twin / EIGHTHS];
        // Regret matching would take rounding for a preference. Single precision promises no ties.
        real total = sums[marks[EVERY * SEGMENTS]];
        bool is_noise = sizeof(real) == 8 && larger(value, -value) < total * ROUNDING;
        values[holding.hand / EIGHTHS] = is_noise ? 0 : value;
    }
}

// Computes a terminal's values from an explicit matrix.
__device__ inline void apply_explicit(
    const Tables &tables, const Matrix &matrix, Reach reach, real *values
) {
    for (index_t hand = threadIdx.x; hand < matrix.end - matrix.first; hand += SCAN_THREADS) {
        const index_t *starts = tables.row_starts + matrix.first + hand;
        real total = 0;
        for (index_t nonzero = starts[0]; nonzero < starts[1]; nonzero++)
            total += reach[tables.columns[nonzero]] * (real)tables.coefficients[nonzero];
        values[hand] = total;
    }
}
