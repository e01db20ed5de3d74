// One hand's passes over the decisions of one block. The twin of `decisions.py`.
// Its workers take the decisions of one depth at once, and meet at a barrier before the next.

// Regret matching at one decision, among the actions that are not fixed.
template <typename Stored> struct Matching {
    Column<Stored> propensities;
    Column<double> fixed;
    bool bounded;
    real floor;  // 0, or 1 if no free propensity is positive, which makes play uniform
    real total;  // of the free actions' sizes
    real slack;  // the probability that the fixed actions leave

    __device__ bool is_fixed(index_t row) const { return fixed.array && fixed[row] > FREE / 2; }

    __device__ real size(index_t row) const {
        real propensity = load(propensities[row]);
        if (bounded) return propensity * propensity + (real)(LEAST_REGRET * LEAST_REGRET);
        return larger(propensity, floor);
    }

    // Sets the floor, total and slack for this decision.
    __device__ void meet(const Decision &decision) {
        real free_actions = 0;
        floor = total = 0;
        slack = 1;
        for (index_t row = decision.first; row < decision.end; row++) {
            if (is_fixed(row)) {
                slack -= (real)fixed[row];
            } else {
                total += size(row);
                free_actions += 1;
            }
        }
        if (!(total > 0)) {
            floor = 1;
            total = free_actions;
        }
    }

    __device__ real probability(index_t row) const {
        return is_fixed(row) ? (real)fixed[row] : size(row) / total * slack;
    }
};

template <typename Stored>
__device__ inline Matching<Stored> matching(
    Stored *propensities, double *fixed, index_t at, bool bounded
) {
    return {column(propensities, at), column(fixed, at), bounded, 0, 0, 1};
}

// Waits for the team, and then visits this worker's decisions of one depth.
template <typename Visit>
__device__ inline void at_depth(const HandInBlock &at, index_t depth, Visit visit) {
    const Part &part = at.part();
    __syncthreads();
    for (index_t next = part.first_decision + worker(); next < part.end_decision; next += workers())
        if (at.launch.depths[next] == depth) visit(at.tables.decisions[next]);
}

// Extends the plan from its entries to all rows, and averages it if the step says to.
__device__ inline void descend(const HandInBlock &at, const State &state, const Step &step) {
    auto strategy = matching(state.propensities, state.fixed, at.state_at(), step.bounded);
    auto average = column(state.average, at.state_at());
    Column<real> plan = at.plan();
    for (index_t depth = 0; depth < at.tree().depth; depth++) {
        at_depth(at, depth, [&](const Decision decision) {
            real reach = plan[decision.parent];
            strategy.meet(decision);
            for (index_t row = decision.first; row < decision.end; row++) {
                plan[row] = strategy.probability(row) * reach;
                if (step.decay != NO_AVERAGING)
                    store(average[row], load(average[row]) * (real)step.decay + plan[row]);
            }
        });
    }
}

// Returns a decision's value under a best response.
template <typename Stored>
__device__ inline real best_value(
    const Matching<Stored> &strategy, const Decision &decision, Column<real> values
) {
    real best = 0;
    real forced = 0;
    real slack = 1;
    bool found = false;
    for (index_t row = decision.first; row < decision.end; row++) {
        if (strategy.is_fixed(row)) {
            forced += (real)strategy.fixed[row] * values[row];
            slack -= (real)strategy.fixed[row];
        } else {
            best = found ? larger(values[row], best) : values[row];
            found = true;
        }
    }
    return forced + slack * best;
}

// Returns a decision's value under regret matching.
template <typename Stored>
__device__ inline real expected_value(
    Matching<Stored> &strategy, const Decision &decision, Column<real> values
) {
    real expected = 0;
    strategy.meet(decision);
    for (index_t row = decision.first; row < decision.end; row++)
        expected += strategy.probability(row) * values[row];
    return expected;
}

// Adds the gains to a decision's regrets, and discounts them.
template <typename Stored, typename Regrets>
__device__ inline void learn_discounted(
    const Matching<Stored> &strategy, const Decision &decision, Regrets regrets,
    Column<real> values, real expected, const Step &step
) {
    bool predictive = (void *)strategy.propensities.array != (void *)regrets.array;
    for (index_t row = decision.first; row < decision.end; row++) {
        real gain = values[row] - expected;
        real regret = load(regrets[row]) + gain;
        regret *= (real)(regret > 0 ? step.positive : step.negative);
        store(regrets[row], regret);
        if (predictive) store(strategy.propensities[row], regret + gain);
    }
}

// Scales a decision's regrets and adds the gains. Returns the value to pass up.
template <typename Stored, typename Regrets>
__device__ inline real learn_bounded(
    const Matching<Stored> &strategy, const Decision &decision, Regrets regrets,
    Column<real> values, real expected, const Step &step
) {
    real best = -1e30;  // below any value
    real held = 0;
    for (index_t row = decision.first; row < decision.end; row++) {
        if (strategy.is_fixed(row)) continue;
        best = larger(values[row], best);
        held += load(regrets[row]);
    }
    // Rounding can put `expected` above `best`, which would drain a pure strategy's regret.
    real baseline = smaller(expected, best);
    real best_gain = best - baseline;
    real of_limit = best_gain / (held * (real)step.step_limit + (real)LEAST_REGRET);
    real factor = larger(of_limit, step.positive);
    baseline -= best_gain * (real)step.optimism;
    for (index_t row = decision.first; row < decision.end; row++) {
        real regret = larger(load(regrets[row]) * factor + (values[row] - baseline), 0);
        store(regrets[row], strategy.is_fixed(row) ? 0 : regret);
    }
    return expected + best_gain * (real)step.lookahead * smaller(of_limit, 1);
}

// Does the step's action at one decision, and returns the value to pass up.
__device__ inline real act(
    const HandInBlock &at, const State &state, const Step &step, const Decision &decision
) {
    auto strategy = matching(state.propensities, state.fixed, at.state_at(), step.bounded);
    auto regrets = column(state.regrets, at.state_at());
    Column<real> values = at.values();
    if (step.action == MAXIMISE) return best_value(strategy, decision, values);
    real expected = expected_value(strategy, decision, values);
    if (step.action != LEARN) return expected;
    if (step.bounded) return learn_bounded(strategy, decision, regrets, values, expected, step);
    learn_discounted(strategy, decision, regrets, values, expected, step);
    return expected;
}

// Backs the values up to the entries, as the step's action says. A decision leaves its value in its
// first row, where its parent collects it, so that no two workers add to one number.
__device__ inline void ascend(const HandInBlock &at, const State &state, const Step &step) {
    Column<real> values = at.values();
    auto add_children = [&](index_t row) {
        const Link *link = at.link(row);
        for (index_t child = link[0].first_child; child < link[1].first_child; child++)
            values[row] += values[at.launch.children[child]];
    };
    for (index_t depth = at.tree().depth - 1; depth >= 0; depth--) {
        at_depth(at, depth, [&](const Decision decision) {
            for (index_t row = decision.first; row < decision.end; row++) add_children(row);
            values[decision.first] = act(at, state, step, decision);
        });
    }
    __syncthreads();
    for (index_t row = worker(); row < at.part().entries; row += workers()) add_children(row);
}
