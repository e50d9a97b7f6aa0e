import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button } from './button.js';

interface CardProps {
  readonly title: ComponentChildren;
  /** Controls beside the title. */
  readonly tools?: ComponentChildren;
  /** On a phone it shows only its title until it is asked for more, which keeps the view short. */
  readonly folds?: boolean;
  readonly id?: string;
  readonly children: ComponentChildren;
}

export function Card({ title, tools, folds = false, id, children }: CardProps): VNode {
  const [isFolded, setFolded] = useState(folds);
  return (
    <section id={id} class={isFolded ? 'folded' : undefined}>
      <div class="toolbar">
        <h2>{title}</h2>
        {tools}
        {folds && (
          <Button class="fold" aria-expanded={!isFolded} onPress={() => setFolded(!isFolded)}>
            {isFolded ? 'Show' : 'Hide'}
          </Button>
        )}
      </div>
      {children}
    </section>
  );
}
