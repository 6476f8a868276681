// The paths through a layered diagram whose edges have no loads: marginals and samples.
#pragma once

#include "containers/checkpoints.hpp"
#include "engines/sampling.hpp"
#include "numbers/cells.hpp"

namespace pbcount {

// One number for each state of a layer. A new one is that of the root.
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
    const std::uint32_t* children;  // Two for each state: where true and false lead.
    std::size_t next_width;
  };

  // `other_bytes` are in use elsewhere.
  Paths(std::vector<Layer> layers, std::size_t other_bytes, BackwardPass& backward,
        Allowance& allowance);
  Paths(const Paths&) = delete;

  // For each state below the last layer, the weight of the paths to it.
  const Weights& ends() { return history_.at(layers_.size(), other_bytes_); }

  // For each of those states, `after` has the weight of the ways to go on from it to a model.
  void add_marginals(Weights after);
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
  Checkpoints<Weights> history_;
  CellWidth width_;
  std::vector<std::size_t> limbs_;  // Below each layer.
};

}  // namespace pbcount
