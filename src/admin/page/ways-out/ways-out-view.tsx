import type { VNode } from 'preact';
import { ProxyLists } from './proxy-lists.js';
import { Upstreams } from './upstreams.js';

export function WaysOutView(): VNode {
  return (
    <>
      <Upstreams />
      <ProxyLists />
    </>
  );
}
