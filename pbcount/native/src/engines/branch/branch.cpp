// The tree search of LP-based branch and bound, on one core or several. See branch.hpp.
#include "engines/branch/branch.hpp"

#include <cassert>
#include <deque>
#include <numeric>

#include "base/cpu.hpp"
#include "base/deep_stack.hpp"
#include "base/threads.hpp"
#include "engines/branch/cube.hpp"
#include "engines/branch/simplex.hpp"
#include "engines/sampling.hpp"

namespace pbcount::branch {
namespace {

// Loads and multipliers are integers held in doubles, where they vectorise well. Every sum of them
// stays below 2^53, so this arithmetic is exact. The first bound is on a row's total: a higher one
// would admit more rows, but leave fewer bits for the multipliers. The second is on the surrogate
// constraint's total.
constexpr double kLargestTotal = 0x1p40;
constexpr double kLargestImpliedTotal = 0x1p51;

// The search branches on the largest reduced cost if that exceeds this share of the surrogate
// constraint's slack, and otherwise on the most fractional variable. A lower share accepts branches
// that tighten the constraint little. A higher one passes over branches that would soon be pruned.
constexpr double kDecisiveShareOfSlack = 0.3;

struct Node {
  Simplex simplex;
  std::vector<Variable> free;
  std::vector<double> room;  // By row: the capacity less the load of the fixed variables.
  std::vector<double> rest;  // By row: the most that the free variables can add.
  std::vector<double> base;  // By row: what they add if they are all false.
};

// A Visit is called at each leaf that has models. A subtree is given by the literals fixed above
// it.
using Visit = std::function<void(const Cube&)>;
using Subtrees = std::vector<std::vector<Literal>>;

class BranchAndBound {
 public:
  BranchAndBound(const Loads& loads, Allowance& allowance, const Visit& visit,
                 std::size_t copies = 1)
      : copies_(copies),
        loads_(loads),
        allowance_(allowance),
        visit_(visit),
        rows_(loads.rows()),
        width_((rows_ + 3) / 4 * 4) {
    bytes_ = loads.bytes() + 12.0 * loads.variables() * width_;
    allowance.require(copies_ * bytes_);
    Node& root = nodes_.emplace_back();
    root.simplex = Simplex(loads, allowance);
    root.free.resize(loads.variables());
    std::iota(root.free.begin(), root.free.end(), 0);
    root.room.assign(loads.capacity().begin(), loads.capacity().end());
    root.rest.assign(loads.total().begin(), loads.total().end());
    for (auto* by_row : {&root.room, &root.rest, &root.base}) by_row->resize(width_);
    for (std::size_t row = 0; row < rows_; ++row) {
      scales_.push_back(Simplex::row_scale(loads, row));
      allowance.spend(10 * loads.variables());
    }
    change_.reserve(loads.variables() * width_);
    for (const Variable variable : root.free) {
      change_.resize(change_.size() + width_);
      allowance.spend(4 * width_);
      for (std::size_t row = 0; row < rows_; ++row) {
        const std::int64_t if_false = loads.cost(2 * variable + 1)[row];
        change_[variable * width_ + row] = loads.cost(2 * variable)[row] - if_false;
        root.base[row] += if_false;
      }
    }
  }

  // The weight of the models in which `literals` are true. The root is left unchanged. If `left` is
  // given, the first branch of each decision on a shown variable is not counted, but appended to
  // `left` to be counted later.
  Integer count_below(const std::vector<Literal>& literals, Subtrees* left = nullptr) {
    if (nodes_.size() == 1) nodes_.emplace_back();
    copy(nodes_[0], nodes_[1]);
    fixed_.clear();
    Integer weight = 1;
    for (const Literal literal : literals) fix(nodes_[1], literal, weight);
    left_ = left;
    with_deep_stack(loads_.variables(), [&] { multiply(weight, count(1), allowance_); });
    return weight;
  }

 private:
  // The count of the node at `depth`, which is modified. The first branch of each decision recurses
  // on a copy, and the second continues in place.
  Integer count(std::size_t depth) {
    if (depth + 1 == nodes_.size()) {
      allowance_.require(copies_ * (bytes_ += 4.0 * nodes_[depth].simplex.size()));
      nodes_.emplace_back();
    }
    Node &node = nodes_[depth], &child = nodes_[depth + 1];
    Integer total, weight = 1;
    while (true) {
      Literal decision;
      if (!run_vectorised(avx2_, [&] { return tighten(node, weight, decision); })) return total;
      if (cannot_fail(node)) {
        if (visit_) visit_(Cube(loads_, fixed_, node.free));
        for (const Variable variable : node.free)
          multiply(weight, loads_.weight_sum(variable), allowance_);
        return total += weight;
      }
      if (left_ && !loads_.is_hidden(variable_of(decision))) {
        left_->emplace_back(fixed_).push_back(decision);
        fix(node, negate(decision), weight);
        continue;
      }
      copy(node, child);
      Integer child_weight = weight;
      const std::size_t fixed = fixed_.size();
      fix(child, decision, child_weight);
      multiply(child_weight, count(depth + 1), allowance_);
      total += child_weight;
      fixed_.resize(fixed);
      // Hidden variables are decided last, so one model makes the other branch unnecessary.
      if (loads_.is_hidden(variable_of(decision)) && !child_weight.is_zero()) return total;
      fix(node, negate(decision), weight);
    }
  }

  static void copy(const Node& node, Node& child) {
    child.simplex.copy_from(node.simplex);
    child.free = node.free;
    child.room = node.room;
    child.rest = node.rest;
    child.base = node.base;
  }

  typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

  const double* change(Variable variable) const { return &change_[variable * width_]; }

  bool cannot_fail(const Node& node) const {
    return std::equal(node.rest.begin(), node.rest.end(), node.room.begin(), std::less_equal<>());
  }

  void fix(Node& node, Literal literal, Integer& weight) {
    fixed_.push_back(literal);
    const Variable variable = variable_of(literal);
    const auto place = std::find(node.free.begin(), node.free.end(), variable);
    assert(place != node.free.end());
    *place = node.free.back();
    node.free.pop_back();
    node.simplex.fix(literal);
    multiply(weight, loads_.weight(literal), allowance_);
    allowance_.spend(rows_ + node.free.size() / 4);
    const double sign = literal & 1 ? -1 : 1, *by_row = change(variable);
    for (std::size_t row = 0; row < width_; ++row) {
      node.room[row] -= std::max(0.0, sign * by_row[row]);
      node.rest[row] -= std::abs(by_row[row]);
      node.base[row] -= std::max(0.0, -by_row[row]);
    }
  }

  // Sets integer multipliers for the rows, in proportion to the tableau's dual values (prices), and
  // small enough that the surrogate constraint's sums are exact.
  void round_prices(const Node& node) {
    node.simplex.read_prices(multipliers_);
    double total = 1e-9;
    for (std::size_t row = 0; row < rows_; ++row) {
      multipliers_[row] *= scales_[row];
      total += multipliers_[row] * loads_.total()[row];
    }
    for (double& multiplier : multipliers_) {
      multiplier = static_cast<std::int64_t>(multiplier * (kLargestImpliedTotal / 4 / total));
      assert(multiplier >= 0);  // A negative one would reverse its row's inequality.
    }
    multipliers_.resize(width_);
  }

  // Fixes the literals that a single row or the surrogate constraint forces. Returns false if that
  // refutes the node. Otherwise it sets `decision`, unless no row can fail any more.
  bool tighten(Node& node, Integer& weight, Literal& decision) {
    while (true) {
      if (*std::min_element(node.room.begin(), node.room.end()) < 0) return false;
      if (cannot_fail(node)) return true;
      allowance_.spend(50 + node.simplex.size() / 2);
      node.simplex.solve(allowance_);
      round_prices(node);
      // The surrogate constraint's slack is the room left when each free variable takes its cheaper
      // value. A variable's reduced cost is its load on that constraint if true, less that if
      // false.
      double slack = 0;
      for (std::size_t row = 0; row < rows_; ++row) {
        slack += multipliers_[row] * (node.room[row] - node.base[row]);
      }
      reduced_costs_.clear();
      forced_.clear();
      for (const Variable variable : node.free) {
        Four reduced_cost{}, if_true{}, if_false{};
        for (std::size_t row = 0; row < width_; row += 4) {
          const Four by = *reinterpret_cast<const Four*>(change(variable) + row);
          const Four room = *reinterpret_cast<const Four*>(&node.room[row]);
          reduced_cost += by * *reinterpret_cast<const Four*>(&multipliers_[row]);
          if_true = by - room > if_true ? by - room : if_true;
          if_false = -by - room > if_false ? -by - room : if_false;
        }
        reduced_costs_.push_back(reduced_cost[0] + reduced_cost[1] + reduced_cost[2] +
                                 reduced_cost[3]);
        slack -= std::min(0.0, reduced_costs_.back());
        const bool true_fails = if_true[0] + if_true[1] + if_true[2] + if_true[3] > 0;
        const bool false_fails = if_false[0] + if_false[1] + if_false[2] + if_false[3] > 0;
        if (true_fails || false_fails) forced_.push_back(literal_of(variable, false_fails));
      }
      if (slack < 0) return false;
      // A literal that a single row forces may change the LP's optimum, so the LP is solved again
      // first. One that the surrogate constraint forces takes its cheaper value, and leaves the
      // slack as it is.
      const bool moves_optimum = !forced_.empty();
      double largest = -1;
      bool has_shown = false;
      for (std::size_t i = 0; i < node.free.size() && !moves_optimum; ++i) {
        const Literal cheaper = literal_of(node.free[i], reduced_costs_[i] < 0);
        if (std::abs(reduced_costs_[i]) > slack) {
          forced_.push_back(cheaper);
        } else if (const bool shown = !loads_.is_hidden(node.free[i]);
                   std::pair(shown, std::abs(reduced_costs_[i])) > std::pair(has_shown, largest)) {
          has_shown = shown;
          largest = std::abs(reduced_costs_[i]);
          decision = shown ? negate(cheaper) : cheaper;
        }
      }
      for (const Literal literal : forced_) fix(node, literal, weight);
      if (moves_optimum || largest < 0) continue;
      if (*std::min_element(node.room.begin(), node.room.end()) < 0) return false;
      // A large reduced cost nearly refutes one branch. Without one, it is better to branch on a
      // fractional variable, which moves the LP's optimum in both branches.
      if (largest > kDecisiveShareOfSlack * slack) return true;
      const Literal fractional = node.simplex.most_fractional(decision);
      if (loads_.is_hidden(variable_of(fractional)) != has_shown) decision = fractional;
      return true;
    }
  }

  std::size_t copies_;  // How many searches like this one share the memory limit.
  const Loads& loads_;
  Allowance& allowance_;
  const Visit& visit_;
  std::size_t rows_, width_;  // `width_` is `rows_` rounded up to whole vectors of four.
  bool avx2_ = use_avx2();
  double bytes_ = 0;
  std::deque<Node> nodes_;      // By depth.
  std::vector<double> change_;  // By variable and row: the load if true, less the load if false.
  std::vector<double> scales_, multipliers_, reduced_costs_;
  std::vector<Literal> forced_, fixed_;
  Subtrees* left_ = nullptr;
};

// Expands the top of the tree in rounds, until there are many subtrees for each core. The threads
// then take subtrees from that list one at a time.
Integer count_in_parallel(const Loads& loads, Allowance& allowance) {
  // More subtrees balance the threads better, but each must solve its LP afresh from the root.
  constexpr std::size_t kSubtreesPerCore = 300;
  const Visit none;
  Integer total;
  Subtrees subtrees(1);
  for (BranchAndBound top(loads, allowance, none);
       !subtrees.empty() && subtrees.size() < kSubtreesPerCore * allowance.cores();) {
    for (const auto& literals : std::exchange(subtrees, {})) {
      total += top.count_below(literals, &subtrees);
      allowance.require(4.0 * subtrees.size() * loads.variables());
    }
  }
  std::vector<Integer> totals(subtrees.empty() ? 0 : allowance.cores());
  std::atomic<std::size_t> next = 0;
  share(totals.size(), allowance, [&](std::size_t part, Allowance& own) {
    BranchAndBound tree(loads, own, none, totals.size());
    for (std::size_t at; (at = next++) < subtrees.size();)
      totals[part] += tree.count_below(subtrees[at]);
  });
  return std::accumulate(totals.begin(), totals.end(), total);
}

Integer search(const Loads& loads, Allowance& allowance, const Visit& visit) {
  if (loads.rows() == 0) {
    const std::vector<Literal> none;
    std::vector<Variable> all(loads.variables());
    std::iota(all.begin(), all.end(), 0);
    const Cube everything(loads, none, all);
    if (visit) visit(everything);
    return everything.weight(allowance);
  }
  for (const std::int64_t total : loads.total()) {
    if (total >= kLargestTotal) throw Declined("a row's coefficients add up to 2^40 or more");
  }
  if (allowance.cores() > 1 && !visit) return count_in_parallel(loads, allowance);
  return BranchAndBound(loads, allowance, visit).count_below({});
}

}  // namespace

Integer count_by_branching(const Loads& loads, Allowance& allowance, BackwardPass* backward) {
  if (loads.is_overloaded()) return 0;
  if (backward && !backward->samples) {
    return search(loads, allowance,
                  [&](const Cube& cube) { cube.add_marginals(*backward, allowance); });
  }
  const Integer total = search(loads, allowance, {});
  if (backward && !total.is_zero()) {
    SampleAllocator allocator(total, *backward, allowance);
    search(loads, allowance, [&](const Cube& cube) {
      allocator.deal(cube.weight(allowance),
                     [&](std::size_t sample) { cube.draw(sample, *backward, allowance); });
    });
  }
  return total;
}

}  // namespace pbcount::branch
