import type { ExplainedRule, Explanation } from '../stats/status.js';

const formatRule = ({ action, text, source, profile }: ExplainedRule): string =>
  `${action} ${text} (${source}${profile === undefined ? '' : `, profile ${profile}`})`;

/** The lines under the decision, as label and text. The command and the page both show these. */
export function explanationRows({
  rule,
  overridden,
  route,
  addresses,
  notes,
  profiles,
}: Explanation): [string, string][] {
  const via = route.via === route.description ? route.via : `${route.via}: ${route.description}`;
  const rows = (label: string, texts: readonly string[]): [string, string][] =>
    texts.map((text) => [label, text]);
  return [
    ['rule', rule ? formatRule(rule) : 'none matches'],
    ...rows('overrides', overridden.map(formatRule)),
    ...rows(
      'address',
      addresses.map(({ address, decision }) => `${address} is ${decision}`),
    ),
    ...rows('profiles', profiles ? [profiles.join(', ') || 'none in force'] : []),
    ['route', route.match === null ? via : `${via} (matches ${route.match})`],
    ...rows('note', notes),
  ];
}
