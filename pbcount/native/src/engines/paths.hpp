// Marginals and samples over the paths of a layered decision diagram, by the forward-backward
// algorithm. This is polynomial_pass.hpp for the case of one number, not a polynomial, per state.
//
// Each layer branches on one variable, and a path's weight is the product of its literals' weights.
// The forward pass gives each state the weight of the paths from the root to it. The backward pass
// gives it the weight of its completions to a model. A variable's marginal is the sum, over the
// true edges of its layer, of forward weight * literal weight * backward weight. A sample walks
// from the last layer to the root, and picks each incoming edge in proportion to the forward weight
// that it carries. Checkpoints keeps some forward layers and recomputes the rest, to bound the
// memory.
#pragma once

#include "containers/checkpoints.hpp"
#include "engines/sampling.hpp"
#include "numbers/cells.hpp"

namespace pbcount {

// One number of `limbs` machine words for each state of a layer. The default is the root's layer, a
// single 1.
struct Weights {
  Weights() { cells.assign(1, 1); }

  std::size_t size() const { return cells.size() / limbs; }
  std::size_t bytes() const { return cells.bytes(); }
  Limb* operator[](std::size_t state) { return &cells[state * limbs]; }
  const Limb* operator[](std::size_t state) const { return &cells[state * limbs]; }
  Integer of(std::size_t state) const { return Integer((*this)[state], limbs); }
  void clear(std::size_t states, std::size_t width) {
    cells.resize(0);
    cells.assign(states * (limbs = width), 0);
  }

  Buffer<Limb> cells;
  std::size_t limbs = 1;
};

// The literals' weights must not be negative.
class Paths {
 public:
  static constexpr std::uint32_t kFailed = UINT32_MAX;

  struct Layer {
    Variable variable;
    const std::uint32_t* children;  // For each state, its true and false child, or kFailed.
    std::size_t next_width;
  };

  // `other_bytes` is the memory in use elsewhere, which counts against the limit.
  Paths(std::vector<Layer> layers, std::size_t other_bytes, BackwardPass& backward,
        Allowance& allowance);
  Paths(const Paths&) = delete;

  // Runs the forward pass. Returns the weight of the paths to each state below the last layer.
  const Weights& ends() { return checkpoints_.at(layers_.size(), other_bytes_); }

  // Sets the marginals of the layers' variables. For each state of `ends`, `after` gives the weight
  // of its completions to a model.
  void add_marginals(Weights after);
  // Traces each sample back from its state of `ends` to the root, and records its literals.
  void walk_back(Walkers& walkers);

 private:
  const Integer* weights(std::size_t layer) const {
    return &backward_.problem.weights[2 * layers_[layer].variable];
  }
  void advance(std::size_t layer, const Weights& from, Weights& to, std::size_t other_bytes);

  std::vector<Layer> layers_;
  std::size_t other_bytes_;
  BackwardPass& backward_;
  Allowance& allowance_;
  Checkpoints<Weights> checkpoints_;
  CellWidth width_;
  std::vector<std::size_t> limbs_;  // The width of the numbers below each layer.
};

}  // namespace pbcount
