import type { Settings } from './layers.js';

/** Whether anything in the settings could block or allow a destination. */
export function hasRules(settings: Settings): boolean {
  const lists = [
    'block',
    'allow',
    'block-list',
    'allow-list',
    'block-hosts',
    'routes',
    'profiles',
    'page-rules',
  ] as const;
  return (
    settings['block-private'] ||
    settings['safe-search'] ||
    settings['allow-only'] !== undefined ||
    lists.some((key) => settings[key].length > 0)
  );
}
