// A bit for each of 512 tests, and the choice of vector instructions at run time.
//
// The compiler splits a vector to fit the registers. `vectorized` compiles a piece of work, with
// all that it calls, once for each instruction set, so one source gives the portable, AVX2 and
// AVX-512 code.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/bits.hpp"

namespace diagnose {

struct alignas(64) Lanes {
  static constexpr uint32_t kWords = 8, kCount = 64 * kWords;
#ifdef __GNUC__
  typedef uint64_t Vector __attribute__((vector_size(64)));
#else
  using Vector = uint64_t;
#endif
  static constexpr uint32_t kVectors = 64 / sizeof(Vector);
  union {
    uint64_t words[kWords];
    Vector vectors[kVectors];
  };

  Lanes() = default;
  // Copied as plain bytes, it would be stored in small pieces, and the next whole load would stall.
  Lanes(const Lanes& other) { *this = other; }
  Lanes& operator=(const Lanes& other) {
    for (uint32_t i = 0; i < kVectors; ++i) vectors[i] = other.vectors[i];
    return *this;
  }

  static Lanes each_word(uint64_t word) {
    Lanes lanes;
    for (uint32_t i = 0; i < kVectors; ++i) lanes.vectors[i] = Vector{} + word;
    return lanes;
  }
  static Lanes all(bool value) { return each_word(-uint64_t(value)); }
  static Lanes first(size_t count) {
    Lanes lanes = all(false);
    for (size_t i = 0; i < kWords && 64 * i < count; ++i)
      lanes.words[i] = count - 64 * i >= 64 ? ~uint64_t(0) : (uint64_t(1) << count % 64) - 1;
    return lanes;
  }

  bool operator[](uint32_t lane) const { return words[lane / 64] >> lane % 64 & 1; }
  void set(uint32_t lane) { words[lane / 64] |= uint64_t(1) << lane % 64; }
  void flip(uint32_t lane) { words[lane / 64] ^= uint64_t(1) << lane % 64; }
  uint64_t union_of_words() const {
#ifdef __GNUC__
    typedef uint64_t Half __attribute__((vector_size(32)));
    typedef uint64_t Quarter __attribute__((vector_size(16)));
    const Vector all = vectors[0];
    const Half half = Half{all[0], all[1], all[2], all[3]} | Half{all[4], all[5], all[6], all[7]};
    const Quarter quarter = Quarter{half[0], half[1]} | Quarter{half[2], half[3]};
    return quarter[0] | quarter[1];
#else
    uint64_t result = 0;
    for (uint64_t word : words) result |= word;
    return result;
#endif
  }
  bool any() const { return union_of_words() != 0; }
  uint32_t count() const {
    uint32_t total = 0;
    for (uint64_t word : words) total += bits_set(word);
    return total;
  }
  // There must be one.
  uint32_t lowest() const {
    uint32_t i = 0;
    while (!words[i]) ++i;
    return 64 * i + lowest_bit(words[i]);
  }
  template <class Visit>
  void for_each(Visit visit) const {
    for (uint32_t i = 0; i < kWords; ++i)
      for (uint64_t word = words[i]; word; word &= word - 1) visit(64 * i + lowest_bit(word));
  }

  Lanes& operator&=(const Lanes& other) { return *this = *this & other; }
  Lanes& operator|=(const Lanes& other) { return *this = *this | other; }
  Lanes operator~() const { return *this ^ all(true); }
  friend Lanes operator&(const Lanes& first, const Lanes& b) {
    Lanes a = first;
    for (uint32_t i = 0; i < kVectors; ++i) a.vectors[i] &= b.vectors[i];
    return a;
  }
  friend Lanes operator|(const Lanes& first, const Lanes& b) {
    Lanes a = first;
    for (uint32_t i = 0; i < kVectors; ++i) a.vectors[i] |= b.vectors[i];
    return a;
  }
  friend Lanes operator^(const Lanes& first, const Lanes& b) {
    Lanes a = first;
    for (uint32_t i = 0; i < kVectors; ++i) a.vectors[i] ^= b.vectors[i];
    return a;
  }
};

enum class Vectors { kPortable, kAvx2, kAvx512 };

#if defined(__GNUC__) && defined(__x86_64__)
inline Vectors widest_vectors() {
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return Vectors::kPortable;
  return __builtin_cpu_supports("avx512bw") ? Vectors::kAvx512 : Vectors::kAvx2;
}

template <class Work>
__attribute__((target("avx512bw,bmi,bmi2"), flatten)) auto with_avx512(Work& work) {
  return work();
}
template <class Work>
__attribute__((target("avx2,bmi,bmi2"), flatten)) auto with_avx2(Work& work) {
  return work();
}
template <class Work>
auto vectorized(Vectors vectors, Work work) {
  if (vectors == Vectors::kAvx512) return with_avx512(work);
  return vectors == Vectors::kAvx2 ? with_avx2(work) : work();
}
#else
inline Vectors widest_vectors() { return Vectors::kPortable; }

template <class Work>
auto vectorized(Vectors, Work work) {
  return work();
}
#endif

}  // namespace diagnose
