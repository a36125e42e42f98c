import { runScript, type ScriptOptions } from '@consensus-engines/sim';
import { expect, test } from 'vitest';

/** Declares a test that runs a script, and compares what happens with the script's other lines. */
export function interaction<Message = unknown>(
  name: string,
  options: ScriptOptions<Message>,
  script: string,
): void {
  test(name, () => {
    const { actual, expected } = runScript(options, script);
    expect(actual).toBe(expected);
  });
}
