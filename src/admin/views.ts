/** The page's views. Each path is one step below the page's root, so relative URLs mean the same in all of them. */
export const VIEWS = [
  { path: '', title: 'Overview' },
  { path: 'people', title: 'People' },
  { path: 'rules', title: 'Rules and lists' },
  { path: 'ways-out', title: 'Ways out' },
] as const;

export type ViewPath = (typeof VIEWS)[number]['path'];
