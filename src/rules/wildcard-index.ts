import { Minimatch } from 'minimatch';

const GRAM_LENGTH = 4;
/** The bucket of wildcards whose literal parts are all too short. */
const UNFILED = '';

interface Wildcard<T> {
  readonly globs: readonly string[];
  readonly value: T;
  /** Compiled at first use, since most entries of a list never meet a candidate. */
  matchers: Minimatch[] | undefined;
}

function gramsOf(text: string): string[] {
  const grams = [];
  for (let at = 0; at + GRAM_LENGTH <= text.length; at++) grams.push(text.slice(at, at + GRAM_LENGTH));
  return grams;
}

/** Files each wildcard under its rarest run of four literal characters, so a host meets only a few of them. */
export class WildcardIndex<T> {
  private readonly buckets = new Map<string, Wildcard<T>[]>();

  add(glob: string, subdomains: boolean, value: T): void {
    const sizeOf = (gram: string): number => this.buckets.get(gram)?.length ?? 0;
    const [first = UNFILED, ...others] = glob.split('*').flatMap(gramsOf);
    const rarest = others.reduce((best, gram) => (sizeOf(gram) < sizeOf(best) ? gram : best), first);
    const globs = subdomains && !glob.startsWith('*') ? [glob, `*.${glob}`] : [glob];
    const bucket = this.buckets.get(rarest) ?? [];
    bucket.push({ globs, value, matchers: undefined });
    this.buckets.set(rarest, bucket);
  }

  forEachMatch(host: string, visit: (value: T) => void): void {
    if (this.buckets.size === 0) return;
    for (const gram of new Set([UNFILED, ...gramsOf(host)])) {
      for (const wildcard of this.buckets.get(gram) ?? []) {
        wildcard.matchers ??= wildcard.globs.map((glob) => new Minimatch(glob, { dot: true }));
        if (wildcard.matchers.some((matcher) => matcher.match(host))) visit(wildcard.value);
      }
    }
  }
}
