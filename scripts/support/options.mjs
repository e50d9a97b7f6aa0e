import { parseArgs } from 'node:util';

/** Reads flags that each take a whole number. A bad one ends the process. */
export function readOptions(defaults) {
  const names = Object.keys(defaults);
  try {
    const { values } = parseArgs({
      options: Object.fromEntries(names.map((name) => [name, { type: 'string' }])),
    });
    const options = { ...defaults };
    for (const [name, text] of Object.entries(values)) {
      if (!/^\d{1,10}$/.test(text)) throw new Error(`--${name} takes a whole number`);
      options[name] = Number(text);
    }
    return options;
  } catch (error) {
    console.error(`${error.message}\nOptions: ${names.map((name) => `--${name} N`).join(', ')}`);
    return process.exit(64);
  }
}
