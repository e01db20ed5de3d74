// The steps of `schedule.py`, breadth-first. `tables.py` defines the words, and `declarations.py`
// the GPU's own.
//
// A launch covers a round's shared block, or all of its other blocks, on a group of boards. For
// each group, a step on the blocks launches `spread_reach` down the rounds, `apply_matrices` once
// for all terminals, and `act_on_values` back up. A step on the first shared block launches
// `act_on_values` and then `spread_reach`.
//
// A team takes one chunk in one board block, or one terminal there. No two threads write to the
// same number between barriers. Each kernel finds its step at `*work.cursor + offset`, so that a
// graph can be replayed as it stands.

// Returns the hand's plan at an entry, from the block that the entry is a row of.
__device__ inline real entry_plan(const HandInBlock &at, index_t entry) {
    if (at.here.block == SHARED) return 1;
    if (!at.is_shared()) {
        index_t row = at.tables.entries[at.part().first_entry + entry];
        return at.in(at.source(), at.hand).plan()[row];
    }
    index_t slot = at.tables.parent_slots[at.side().parent_slots * LANES + at.hand];
    const HandInBlock deal = at.in(at.source(), slot);
    return deal.plan()[deal.row_of(deal.block().first_tile * LANES + entry)];
}

// Returns a deal's value at one entry of the next round: the sum over the boards that follow, and
// over the hands on them that came from this one.
__device__ inline real dealt_value(const HandInBlock &at, index_t entry) {
    const index_t *starts = at.launch.inflow_starts + at.here.inflows_at + 2 * at.hand + at.player;
    real total = 0;
    for (index_t index = starts[0]; index < starts[1]; index++)
        total += at.work.rows[at.launch.inflows[index] + entry * LANES];
    return total;
}

// Returns what a feed adds to its row.
__device__ inline real fed_value(const HandInBlock &at, const Feed feed) {
    // A board's other blocks follow its shared one.
    if (at.is_shared()) return at.in((&at.here)[feed.source], at.hand).values()[feed.index];
    index_t terminal = feed.source * LANES + feed.index;
    if (at.block().deals) return dealt_value(at, terminal - at.block().first_tile * LANES);
    const Matrix &matrix = at.tables.matrices[at.matrix_at(terminal, at.player)];
    real weight = at.tables.weights[matrix.value_weights * LANES + at.hand];
    // No sweep writes the slot of a hand without weight.
    return weight == 0 ? 0 : at.swept(terminal)[at.hand] * at.payoff_at(terminal) * weight;
}

// Returns this thread's hand, in a launch of `chunks` teams for each board block from `first`.
__device__ inline HandInBlock own_hand(
    const Tables &tables, const LaunchTables &launch, const Work &work, index_t player,
    index_t first, index_t chunks
) {
    const BoardBlock &here = launch.board_blocks[launch.order[first + blockIdx.x / chunks]];
    return {tables, launch, work, here, player, blockIdx.x % chunks * LANES + threadIdx.x % LANES};
}

// Plays out a plan: in the first shared block the player's, and elsewhere the opponent's.
extern "C" __global__ void spread_reach(
    Tables tables, LaunchTables launch, State state, Work work, long long offset,
    long long first, long long chunks
) {
    const Step &step = work.steps[*work.cursor + offset];
    index_t player = step.on_shared ? step.player : 1 - step.player;
    const HandInBlock at = own_hand(tables, launch, work, player, first, chunks);
    if (!at.exists() || (step.on_shared && !step.replan)) return;
    for (index_t row = worker(); row < at.part().entries; row += workers())
        at.plan()[row] = entry_plan(at, row);
    descend(at, state, step);
    if (LANES == 1) {  // With one hand each, the hand matrices are plain weights.
        __syncthreads();
        const Block &block = at.block();
        for (index_t next = block.first_tile + worker(); next < block.end_tile; next += workers())
            *at.swept(next) = reach_at(at, next)[0];
    }
}

// Multiplies reach by the hand matrices, with a team for each sweep from `first`.
extern "C" __global__ void apply_matrices(
    Tables tables, LaunchTables launch, Work work, long long offset, long long first
) {
    const Step &step = work.steps[*work.cursor + offset];
    if (step.action == SKIP) return;
    const Sweep sweep = launch.sweeps[first + blockIdx.x];
    const BoardBlock &here = launch.board_blocks[sweep.board_block];
    const HandInBlock opposing = {tables, launch, work, here, 1 - step.player, 0};
    const Reach reach = reach_at(opposing, sweep.terminal);
    const index_t index = opposing.matrix_at(sweep.terminal, step.player);
    real *values = opposing.swept(sweep.terminal);
    if (tables.tiles[sweep.terminal / LANES].kind == EXPLICIT) {
        apply_explicit(tables, tables.matrices[index], reach, values);
    } else {
        bool is_fold = tables.tile_folds[sweep.terminal] > 0;
        real *sums = work.sums ? work.sums + blockIdx.x * work.longest_scan : shared_sums;
        apply_cards(tables, launch, index, is_fold, reach, sums, values);
    }
}

// Gathers the player's values, and does the step's action.
extern "C" __global__ void act_on_values(
    Tables tables, LaunchTables launch, State state, Work work, long long offset,
    long long first, long long chunks
) {
    const Step &step = work.steps[*work.cursor + offset];
    const HandInBlock at = own_hand(tables, launch, work, step.player, first, chunks);
    if (!at.exists()) return;
    if (step.on_shared ? step.collect : step.action != SKIP) {
        for (index_t row = worker(); row < at.part().rows; row += workers()) {
            const Link *link = at.link(row);
            real total = 0;
            for (index_t feed = link[0].first_feed; feed < link[1].first_feed; feed++)
                total += fed_value(at, launch.feeds[feed]);
            at.values()[row] = total;
        }
    }
    if (step.action >= LEARN) ascend(at, state, step);
}

// Moves the cursor past the steps that a graph has run.
extern "C" __global__ void advance(Work work, long long steps) {
    if (thread_number() == 0) *work.cursor += steps;
}

// Returns where the first shared block keeps an element of a plain [hand][sequence] vector. All
// decisions must be in that block.
__device__ inline index_t shared_index(
    const Work &work, index_t player, index_t element, index_t sequences
) {
    index_t hand = element / sequences;
    index_t row = hand / LANES * sequences + element % sequences;
    return player * work.shared_size + row * LANES + hand % LANES;
}

// Copies the player's plan to a plain vector.
extern "C" __global__ void read_plan(
    Work work, long long player, long long size, long long sequences, double *vector
) {
    index_t element = thread_number();
    if (element < size) vector[element] = work.plan[shared_index(work, player, element, sequences)];
}

// Sets the player's values from a plain vector, each divided by its hand's scale.
extern "C" __global__ void write_values(
    Work work, long long player, long long size, long long sequences, const double *vector,
    const double *scales
) {
    index_t element = thread_number();
    if (element >= size) return;
    double scaled = vector[element] / scales[element / sequences];
    work.values[shared_index(work, player, element, sequences)] = scaled;
}
