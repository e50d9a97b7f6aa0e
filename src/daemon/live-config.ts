import { oneAtATime } from '../net/one-at-a-time.js';
import type { LoadedConfig } from './load-config.js';

/** The config in force. Every change goes through `update`, be it a reload or a list that was fetched again. */
export class LiveConfig {
  private readonly inTurn = oneAtATime();

  constructor(
    private config: LoadedConfig,
    private readonly apply: (config: LoadedConfig) => Promise<void>,
    /** Runs before a config is taken, and may refuse it by rejecting. */
    private readonly prepare?: (config: LoadedConfig) => Promise<void>,
  ) {}

  get current(): LoadedConfig {
    return this.config;
  }

  /**
   * Changes run one at a time, each on the result of the one before. One that throws changes nothing.
   * Resolves when the result is in force in every worker.
   * @param undo Runs in the same turn if the result is refused.
   */
  async update(
    change: (current: LoadedConfig) => LoadedConfig | Promise<LoadedConfig>,
    undo?: () => Promise<void> | undefined,
  ): Promise<void> {
    let applied: Promise<void> | undefined;
    await this.inTurn(async () => {
      const next = await change(this.config);
      if (next === this.config) return;
      await this.prepare?.(next).catch(async (error: unknown) => {
        await undo?.();
        throw error;
      });
      // Not awaited here, so that a stuck worker does not hold up the next change.
      applied = this.apply((this.config = next));
    });
    await applied;
  }
}
