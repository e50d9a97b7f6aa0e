import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that several components show, or that outlasts a change of view. */
export class Store<T> {
  private readonly listeners = new Set<() => void>();

  constructor(private current: T) {}

  get value(): T {
    return this.current;
  }

  set(value: T): void {
    if (value === this.current) return;
    this.current = value;
    for (const listener of this.listeners) listener();
  }

  /** Gives the function that ends it. */
  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, setShown] = useState(() => store.value);
  useLayoutEffect(() => {
    const show = (): void => setShown(() => store.value);
    show();
    return store.subscribe(show);
  }, [store]);
  return store.value;
}
