// The edge-valued decision diagram that eliminates the hidden variables. See project.hpp.
#include "engines/frontier/project.hpp"

#include <cassert>
#include <deque>

#include "base/deep_stack.hpp"
#include "containers/word_set.hpp"

namespace pbcount::frontier {
namespace {

constexpr std::uint32_t kFailed = Diagram::kFailed;

// A function: that of `node`, plus the constant `load`. The default is the one that always fails.
struct Edge {
  std::uint32_t node = kFailed, load = 0;

  WordSet::Word word() const { return WordSet::Word{load} << 32 | node; }
  static Edge of(WordSet::Word word) {
    return {static_cast<std::uint32_t>(word), static_cast<std::uint32_t>(word >> 32)};
  }
};

// A node's height is the number of shown variables in its function. Height 0 has only the terminal,
// which is node 0.
class Projector {
 public:
  Projector(const Diagram& diagram, Allowance& allowance) : from_(diagram), allowance_(allowance) {}

  Diagram run(const std::vector<bool>& hidden) {
    Diagram result;
    functions_.assign(1, {0, 0});
    Buffer<Edge> above;
    for (std::size_t layer = from_.order.size(); layer-- > 0;) {
      const bool is_hidden = hidden[from_.order[layer]];
      if (!is_hidden) {
        levels_.emplace_back();
        result.order.push_back(from_.order[layer]);
      }
      above.resize(from_.width(layer));
      for (std::size_t state = 0; state < above.size(); ++state) {
        const Edge high = below(layer, 2 * state), low = below(layer, 2 * state + 1);
        above[state] =
            is_hidden ? minimum(levels_.size(), high, low) : node(levels_.size(), high, low);
      }
      functions_.swap(above);
      if (entries_ > 2 * entries_kept_ + kEntriesBeforeCompacting) compact();
    }
    compact();
    result.has_model = functions_[0].node != kFailed;
    result.capacity = from_.capacity - functions_[0].load;
    std::reverse(result.order.begin(), result.order.end());
    for (; !levels_.empty(); levels_.pop_back()) {
      const WordSet& nodes = levels_.back().nodes;
      result.starts.push_back(result.starts.back() + nodes.size());
      std::int64_t& most = result.most_load.emplace_back(0);
      allowance_.spend(4 * nodes.size());
      for (std::size_t at = 0; at < 2 * nodes.size(); ++at) {
        const Edge edge = Edge::of(nodes.key(0)[at]);
        result.children.push_back(edge.node);
        result.edge_loads.push_back(edge.load);
        most = std::max<std::int64_t>(most, edge.load);
      }
    }
    return result;
  }

 private:
  // Garbage is collected once the entries have doubled, and grown by this many more. A higher value
  // holds more dead nodes. A lower one collects more often, which also discards the memoised
  // minima.
  static constexpr std::size_t kEntriesBeforeCompacting = 1 << 20;
  static constexpr std::size_t kBytesPerEntry = 64;  // An estimate, for the memory limit.

  // The nodes of one height. `nodes` is the unique table. `pairs` and `minima` are the keys and the
  // values of the computed table of `minimum`.
  struct Level {
    WordSet nodes, pairs;
    Buffer<Edge> minima;

    Level() {
      nodes.reset(2, 0);
      pairs.reset(2, 0);
    }
  };

  Edge plus(Edge edge, std::int64_t load) const {
    if (edge.node == kFailed || edge.load + load > from_.capacity) return {};
    return {edge.node, static_cast<std::uint32_t>(edge.load + load)};
  }

  // The function of an edge of the original diagram: that of its child, plus its load.
  Edge below(std::size_t layer, std::size_t edge) const {
    const std::uint32_t child = from_.children[2 * from_.starts[layer] + edge];
    return child == kFailed ? Edge{} : plus(functions_[child], from_.load(layer, edge));
  }

  std::uint32_t insert(WordSet& set, Edge first, Edge second) {
    const WordSet::Word key[] = {first.word(), second.word()};
    const std::size_t size = set.size();
    allowance_.spend(40);
    const std::uint32_t index = set.insert(key, set.hash(key));
    entries_ += index == size;
    allowance_.require(from_.bytes() + 2.0 * functions_.bytes() + kBytesPerEntry * entries_);
    return index;
  }

  // Finds or makes the node with these branches. Their common load moves up to the returned edge.
  Edge node(std::size_t height, Edge high, Edge low) {
    if (high.node == kFailed && low.node == kFailed) return {};
    const std::uint32_t common = high.node == kFailed  ? low.load
                                 : low.node == kFailed ? high.load
                                                       : std::min(high.load, low.load);
    const std::int64_t less = -std::int64_t{common};
    return {insert(levels_[height - 1].nodes, plus(high, less), plus(low, less)), common};
  }

  // The pointwise minimum of two functions. It is memoised on the nodes and the loads' difference.
  Edge minimum(std::size_t height, Edge a, Edge b) {
    if (a.node == kFailed) return b;
    if (b.node == kFailed) return a;
    if (a.word() > b.word()) std::swap(a, b);  // Now `a` has the smaller load, or the same.
    if (a.node == b.node) return a;
    assert(height > 0 && a.load <= b.load);
    Level& level = levels_[height - 1];
    const std::uint32_t more = b.load - a.load;
    const std::uint32_t index = insert(level.pairs, {a.node, 0}, {b.node, more});
    assert(index <= level.minima.size());
    if (index == level.minima.size()) {
      level.minima.push_back({});
      const auto side = [&](std::size_t value) {
        return minimum(height - 1, Edge::of(level.nodes.key(a.node)[value]),
                       plus(Edge::of(level.nodes.key(b.node)[value]), more));
      };
      const Edge high = side(0), low = side(1);
      level.minima[index] = node(height, high, low);
    }
    return plus(level.minima[index], a.load);
  }

  // Garbage collection. It keeps the nodes that `functions_` reach, renumbers them in the order in
  // which they are met, and empties the computed tables.
  void compact() {
    std::vector<std::uint32_t> kept, next, number;
    const auto renumber = [&](Edge& edge) {
      if (edge.node == kFailed) return;
      if (number[edge.node] == kFailed) {
        number[edge.node] = next.size();
        next.push_back(edge.node);
      }
      edge.node = number[edge.node];
    };
    const auto begin_level = [&](std::size_t height) {
      number.assign(height ? levels_[height - 1].nodes.size() : 1, kFailed);
      kept = std::exchange(next, {});
    };
    begin_level(levels_.size());
    for (std::size_t state = 0; state < functions_.size(); ++state) renumber(functions_[state]);
    entries_ = 0;
    for (std::size_t height = levels_.size(); height > 0; --height) {
      begin_level(height - 1);
      const Level old = std::exchange(levels_[height - 1], {});
      levels_[height - 1].nodes.reset(2, kept.size());
      for (const std::uint32_t index : kept) {
        Edge high = Edge::of(old.nodes.key(index)[0]), low = Edge::of(old.nodes.key(index)[1]);
        renumber(high);
        renumber(low);
        insert(levels_[height - 1].nodes, high, low);
      }
    }
    entries_kept_ = entries_;
  }

  const Diagram& from_;
  Allowance& allowance_;
  std::deque<Level> levels_;  // Height h is at index h - 1.
  Buffer<Edge> functions_;    // One for each state of the layer that was processed last.
  std::size_t entries_ = 0, entries_kept_ = 0;
};

}  // namespace

Diagram project(const Diagram& diagram, const std::vector<bool>& hidden, Allowance& allowance) {
  Diagram result;
  result.has_model = false;
  if (diagram.has_model) {
    with_deep_stack(diagram.order.size(),
                    [&] { result = Projector(diagram, allowance).run(hidden); });
  }
  return result;
}

}  // namespace pbcount::frontier
