// The fast path of the OPB reader (formats/opb.py), for a line that holds exactly one linear
// constraint in strict form, such as `+2 x1 -3 ~x2 >= 1 ;`. core.pyi has the Python interface.
//
// A line is first scanned without calling Python. Its words are then turned into literals and a
// relation by Python callbacks, whose answers are cached. No syntax error is reported here: for
// any other line the result is None, and the full grammar in Python reads it.
#include <cassert>
#include <string_view>

#include "containers/word_set.hpp"
#include "python/convert.hpp"

namespace pbcount::python {
namespace {

// Every number with this many digits fits in 64 bits.
constexpr std::size_t kMostDigits = 18;
// The size of a cache key: a word, padded with zeros, and its length in the last byte. Larger keys
// would cache longer names, but would make every look-up hash and compare more bytes.
constexpr std::size_t kShortWordBytes = 16;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_space(char c) { return c == ' ' || c == '\t'; }
bool is_relation(char c) { return c == '>' || c == '<' || c == '=' || c == '!'; }

// Splits a line of the form `integer name integer name ... relation integer ;`, where a star may
// join a coefficient to its name. After `scan` returns true, the public members hold the parts. The
// names and the relation are views into the line.
class Scanner {
 public:
  std::vector<std::int64_t> coefficients;
  std::vector<std::string_view> names;
  std::string_view relation;
  std::int64_t bound = 0;

  bool scan(std::string_view line) {
    rest_ = line;
    coefficients.clear();
    names.clear();
    for (take(is_space); !rest_.empty() && !is_relation(rest_[0]); take(is_space)) {
      if (!take_integer(coefficients.emplace_back())) return false;
      if (!skip('*') && take(is_space).empty()) return false;
      names.push_back(take([](char c) { return !is_space(c) && !is_relation(c); }));
    }
    relation = take(is_relation);
    take(is_space);
    if (!take_integer(bound)) return false;
    take(is_space);
    if (!skip(';')) return false;
    take(is_space);
    return rest_.empty();
  }

 private:
  // Consumes and returns the longest prefix whose characters all pass the test.
  template <typename Test>
  std::string_view take(const Test& test) {
    std::size_t length = 0;
    while (length < rest_.size() && test(rest_[length])) ++length;
    return std::exchange(rest_, rest_.substr(length)).substr(0, length);
  }

  bool skip(char c) {
    if (rest_.empty() || rest_[0] != c) return false;
    rest_.remove_prefix(1);
    return true;
  }

  bool take_integer(std::int64_t& value) {
    const bool negative = !skip('+') && skip('-');
    const std::string_view digits = take(is_digit);
    if (digits.empty() || digits.size() > kMostDigits) return false;
    value = 0;
    for (const char digit : digits) value = 10 * value + (digit - '0');
    if (negative) value = -value;
    return true;
  }

  std::string_view rest_;
};

// Calls a Python function for a word's meaning, and caches the answer if the word is short.
// `meanings_` is indexed by the number that `words_` gives to each key.
class Dictionary {
 public:
  explicit Dictionary(nb::object look_up) : look_up_(std::move(look_up)) {
    words_.reset(kShortWordBytes / 8, 0);
  }

  nb::object meaning(std::string_view word) {
    const auto ask = [&] { return look_up_(nb::str(word.data(), word.size())); };
    if (word.size() >= kShortWordBytes) return ask();
    WordSet::Word key[kShortWordBytes / 8] = {};
    std::copy(word.begin(), word.end(), reinterpret_cast<char*>(key));
    reinterpret_cast<char*>(key)[kShortWordBytes - 1] = word.size();
    const std::size_t index = words_.insert(key, words_.hash(key));
    meanings_.resize(words_.size());
    assert(index < meanings_.size());
    if (!meanings_[index].is_valid()) meanings_[index] = ask();
    return meanings_[index];
  }

 private:
  nb::object look_up_;
  WordSet words_;
  std::vector<nb::object> meanings_;
};

// Takes ownership of a new Python object, or throws if creating it failed.
nb::object checked(PyObject* created) {
  if (!created) throw nb::python_error();
  return nb::steal(created);
}

class StrictLines {
 public:
  StrictLines(nb::object literal, nb::object relation)
      : literals_(std::move(literal)), relations_(std::move(relation)) {}

  // Returns (coefficients, literals, relation, bound), or None if the line needs the full grammar.
  nb::object read(nb::str line) {
    if (!PyUnicode_IS_ASCII(line.ptr())) return nb::none();
    const auto* text = static_cast<const char*>(PyUnicode_DATA(line.ptr()));
    if (!scanner_.scan({text, static_cast<std::size_t>(PyUnicode_GET_LENGTH(line.ptr()))})) {
      return nb::none();
    }
    const nb::object relation = relations_.meaning(scanner_.relation);
    if (relation.is_none()) return relation;
    const std::size_t size = scanner_.names.size();
    assert(scanner_.coefficients.size() == size);
    const nb::object coefficients = checked(PyTuple_New(size));
    const nb::object literals = checked(PyTuple_New(size));
    for (std::size_t i = 0; i < size; ++i) {
      nb::object literal = literals_.meaning(scanner_.names[i]);
      if (literal.is_none()) return literal;
      PyTuple_SET_ITEM(literals.ptr(), i, literal.release().ptr());
      nb::object coefficient = checked(PyLong_FromLongLong(scanner_.coefficients[i]));
      PyTuple_SET_ITEM(coefficients.ptr(), i, coefficient.release().ptr());
    }
    const nb::object bound = checked(PyLong_FromLongLong(scanner_.bound));
    return checked(
        PyTuple_Pack(4, coefficients.ptr(), literals.ptr(), relation.ptr(), bound.ptr()));
  }

 private:
  Scanner scanner_;
  Dictionary literals_, relations_;
};

}  // namespace

void bind_strict_lines(nb::module_& module) {
  nb::class_<StrictLines>(module, "StrictLines")
      .def(nb::init<nb::object, nb::object>())
      .def("read", &StrictLines::read);
}

}  // namespace pbcount::python
