/** A seeded generator (xorshift32). Each pair of seed and case number has a sequence of its own. */
export function createRandom(seed, index) {
  let state = (Math.imul(seed + 1, 0x9e3779b1) ^ Math.imul(index + 1, 0x85ebca6b)) | 0 || 1;
  const fraction = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(fraction() * limit);
  return {
    below,
    chance: (probability) => fraction() < probability,
    pick: (choices) => choices[below(choices.length)],
    /** Below 2 ** `bits`, with small values as likely as large ones. */
    size: (bits) => Math.floor(2 ** (fraction() * bits)) - 1,
  };
}
