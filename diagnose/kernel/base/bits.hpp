// Finding and counting the set bits of a word, each in one instruction where the processor has it.
//
// The portable count is the sideways addition of Knuth, TAOCP volume 4A, section 7.1.3.
#pragma once

#include <cstdint>

namespace diagnose {

inline uint32_t lowest_bit(uint64_t word) {
#ifdef __GNUC__
  return uint32_t(__builtin_ctzll(word));
#else
  uint32_t bit = 0;
  while (!(word >> bit & 1)) ++bit;
  return bit;
#endif
}

inline uint32_t highest_bit(uint64_t word) {
#ifdef __GNUC__
  return uint32_t(63 - __builtin_clzll(word));
#else
  uint32_t bit = 0;
  while (word >>= 1) ++bit;
  return bit;
#endif
}

// Compilers know this for the one instruction that it is, where there is one.
inline uint32_t bits_set(uint64_t word) {
  word -= word >> 1 & 0x5555555555555555;
  word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
  return uint32_t(((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56);
}

}  // namespace diagnose
