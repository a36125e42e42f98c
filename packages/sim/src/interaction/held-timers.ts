import type { Effect, EngineDefinition, EngineEvent } from '@consensus-engines/core';
import type { Driver } from '@consensus-engines/replica';
import type { NodeHooks } from '../options.js';

type AnyEffect = Effect<unknown, unknown>;

/** The one timer that the replica is given. No real one is as long, so the driver can tell it apart. */
const CARRIER: AnyEffect = { type: 'setTimer', name: 'held', afterMs: 2 ** 50, afterIdle: false, rule: '' };
const CARRIER_MIN_MS = 2 ** 49;

/** Keeps one node's engine timers from the clock, so that each fires only when a script says so. */
export class HeldTimers {
  /** When each would fire. */
  readonly dueMs = new Map<string, number>();
  #ringCarrier: (() => void) | null = null;
  #firing = '';

  hooks(onStep: (effects: readonly AnyEffect[], definition: EngineDefinition) => void): NodeHooks {
    return {
      wrapDriver: (driver) => this.#wrapDriver(driver),
      wrapEngine: (definition) => ({
        ...definition,
        create: (context, options) => {
          const engine = definition.create(context, options);
          this.dueMs.clear();
          return {
            status: () => engine.status(),
            step: (event) => {
              const effects = engine.step(event.type === 'timer' ? { ...event, name: this.#firing } : event);
              onStep(effects, definition);
              return this.#withoutTimers(event, effects);
            },
          };
        },
      }),
    };
  }

  fire(name: string): void {
    if (!this.dueMs.delete(name)) return;
    this.#firing = name;
    this.#ringCarrier?.();
  }

  #withoutTimers(event: EngineEvent<unknown, unknown>, effects: readonly AnyEffect[]): AnyEffect[] {
    const passed = event.type === 'start' || event.type === 'timer' ? [CARRIER] : [];
    for (const effect of effects) {
      if (effect.type === 'setTimer') this.dueMs.set(effect.name, event.nowMs + effect.afterMs);
      else if (effect.type === 'cancelTimer') this.dueMs.delete(effect.name);
      else passed.push(effect);
    }
    return passed;
  }

  #wrapDriver(driver: Driver): Driver {
    return {
      ...driver,
      setTimer: (afterMs, fire) => {
        if (afterMs < CARRIER_MIN_MS) return driver.setTimer(afterMs, fire);
        this.#ringCarrier = fire;
        return () => undefined;
      },
    };
  }
}
