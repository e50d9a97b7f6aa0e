import { expect, onTestFinished } from 'vitest';
import { PATIENTLY } from '../support/leproxy.js';
import { chromium } from './chromium.js';

/** Opens the status page. The test fails if it throws, breaks its policy or asks another origin. */
export async function view(url, options = {}) {
  const page = await (await chromium()).newPage(options);
  const faults: string[] = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (line) => /Failed to load resource/.test(line.text()) || faults.push(line.text()));
  page.on('request', (sent) => new URL(sent.url()).origin === new URL(url).origin || faults.push(sent.url()));
  onTestFinished(() => expect(faults).toEqual([]));
  await page.goto(url);
  await page.getByText('Running').waitFor();
  const textOf = async (selector) =>
    (await page.locator(selector).allInnerTexts()).join(' ').replace(/\s+/g, ' ');
  return {
    page,
    goTo: (name) => page.getByRole('navigation').getByRole('link', { name }).click(),
    shows: (selector, pattern) => expect.poll(() => textOf(selector), PATIENTLY).toMatch(pattern),
    focused: () => page.evaluate(() => document.activeElement.id || document.activeElement.textContent),
  };
}

/** Runs in the page, and gives the boxes whose content is wider than they are. */
export const overflowing = () =>
  [...document.querySelectorAll('html, section, dialog, .scroller, #failures, #rules, #tiles > div')]
    .filter((box) => box.scrollWidth > box.clientWidth)
    .map((box) => box.outerHTML.slice(0, 60));
