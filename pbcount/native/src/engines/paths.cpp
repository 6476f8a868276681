// The forward pass, and the backward passes for marginals and for samples. See paths.hpp.
#include "engines/paths.hpp"

#include <cassert>

#include "engines/sampling.hpp"

namespace pbcount {
namespace {

// Calls visit(state, child, is_false) for each edge that does not fail, and prefetches the
// children's numbers in `below`. `steps` is the work to charge for each edge.
template <typename Visit>
void for_each_edge(const Paths::Layer& layer, std::size_t states, const Weights& below,
                   std::size_t steps, Allowance& allowance, const Visit& visit) {
  // The prefetch distance in edges. Too short hides little latency, and too long wastes cache.
  constexpr std::size_t kAhead = 32;
  const std::uint32_t* children = layer.children;
  for (std::size_t edge = 0, edges = 2 * states; edge < edges; ++edge) {
    allowance.spend(steps);
    if (edge + kAhead < edges && children[edge + kAhead] != Paths::kFailed) {
      __builtin_prefetch(below[children[edge + kAhead]]);
    }
    assert(children[edge] == Paths::kFailed || children[edge] < below.size());
    if (children[edge] != Paths::kFailed) visit(edge / 2, children[edge], edge % 2);
  }
}

// Checkpoints may take the free memory divided by this. More would save recomputation, but leave
// less for the layers that are being worked on.
constexpr std::size_t kCheckpointDivisor = 2;

}  // namespace

Paths::Paths(std::vector<Layer> layers, std::size_t other_bytes, BackwardPass& backward,
             Allowance& allowance)
    : layers_(std::move(layers)),
      other_bytes_(other_bytes),
      backward_(backward),
      allowance_(allowance),
      checkpoints_([this](auto&&... arguments) { this->advance(arguments...); },
                   (allowance.memory_bytes() - std::min(allowance.memory_bytes(), other_bytes)) /
                       kCheckpointDivisor) {}

// One forward step. The width of its numbers is fixed the first time, and reused on recomputation.
void Paths::advance(std::size_t layer, const Weights& from, Weights& to, std::size_t other_bytes) {
  const Integer* factors = weights(layer);
  assert(layer <= limbs_.size());
  if (layer == limbs_.size()) {
    width_.absorb(factors[0] + factors[1],
                  [&] { return sum_cells(from[0], from.limbs, from.size()); });
    limbs_.push_back(width_.limbs());
  }
  const std::size_t states = layers_[layer].next_width;
  allowance_.require(other_bytes + from.bytes() + 1.0 * states * limbs_[layer] * sizeof(Limb));
  to.clear(states, limbs_[layer]);
  for_each_edge(layers_[layer], from.size(), to, 4 + to.limbs, allowance_,
                [&](std::size_t state, std::size_t child, bool is_false) {
                  add_weighted_cells(to[child], to.limbs, from[state], from.limbs, 1,
                                     factors[is_false]);
                });
}

void Paths::add_marginals(Weights after) {
  const auto bound = [&] { return bound_cells(after[0], after.limbs, after.size()); };
  CellWidth width(bound(), after.limbs);
  Weights before;
  for (std::size_t layer = layers_.size(); layer-- > 0;) {
    const std::size_t bytes = other_bytes_ + after.bytes();
    const Weights& from = checkpoints_.at(layer, bytes + before.bytes());
    const Integer* factors = weights(layer);
    width.absorb(factors[0] + factors[1], bound);
    allowance_.require(bytes + checkpoints_.bytes() +
                       1.0 * from.size() * width.limbs() * sizeof(Limb));
    before.clear(from.size(), width.limbs());
    DotProduct if_true(from.limbs, after.limbs);
    for_each_edge(layers_[layer], from.size(), after, 4 + from.limbs * after.limbs, allowance_,
                  [&](std::size_t state, std::size_t child, bool is_false) {
                    add_weighted_cells(before[state], before.limbs, after[child], after.limbs, 1,
                                       factors[is_false]);
                    if (!is_false) if_true.add(from[state], after[child], 1);
                  });
    backward_.marginals[layers_[layer].variable] = factors[0] * if_true.take();
    std::swap(before, after);
  }
}

void Paths::walk_back(Walkers& walkers) {
  for (std::size_t layer = layers_.size(); layer-- > 0;) {
    const Weights& from = checkpoints_.at(layer, other_bytes_);
    const auto [variable, children, next_width] = layers_[layer];
    walkers.line_up(next_width, backward_.random, allowance_);
    for (std::size_t edge = 0, edges = 2 * from.size(); edge < edges; ++edge) {
      allowance_.spend(2);
      if (children[edge] == kFailed) continue;
      const Literal literal = 2 * variable + edge % 2;
      walkers.for_each_in(children[edge], [&](std::size_t sample) {
        allowance_.spend(20 + from.limbs);
        walkers.offer(sample, edge / 2, 0, from.of(edge / 2), literal, backward_);
      });
    }
  }
}

}  // namespace pbcount
