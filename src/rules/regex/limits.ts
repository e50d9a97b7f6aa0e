/**
 * What regular expressions may cost. A look-up holds up every connection of its process, and takes time in proportion
 * to the length of the name and to the width of the expressions that run on it (see `widthOf`).
 */

export const MAX_REGEX_LENGTH = 4096;
/** Of one expression. A size is in instructions of the engine, about one for each character, and stands for memory. */
export const MAX_SIZE = 5000;
export const MAX_WIDTH = 1000;
/** Of a list's blocks, and again of its exceptions. Those without literal text run on every name. */
export const LIST_LIMITS = { count: 10_000, size: 400_000, widthWithoutLiteral: 300 };
/** Of all lists together. Any one list fits. */
export const MAX_WIDTH_WITHOUT_LITERAL = 2 * LIST_LIMITS.widthWithoutLiteral;
/** What one name may spend on those with literal text, in all the lists that are searched together. */
export const MAX_STEPS = 100_000;
