/** What the build packs of tldts, with its copy of the Public Suffix List. Only suggestions.ts may import it, and only as packed text. */
export { parse } from 'tldts';
