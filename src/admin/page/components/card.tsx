import type { ComponentChildren, VNode } from 'preact';

interface CardProps {
  readonly title: ComponentChildren;
  /** Controls beside the title. */
  readonly tools?: ComponentChildren;
  readonly id?: string;
  readonly class?: string;
  readonly children: ComponentChildren;
}

export function Card({ title, tools, children, ...attributes }: CardProps): VNode {
  return (
    <section {...attributes}>
      <div class="toolbar">
        <h2>{title}</h2>
        {tools}
      </div>
      {children}
    </section>
  );
}
