/** Unlike `toLowerCase`, it changes only A to Z, and so keeps the length and every other byte. */
export const asciiLowerCase = (text: string): string => text.replace(/[A-Z]+/g, (run) => run.toLowerCase());
