import { matchName } from '@consensus-engines/formats/internal';
import type { ResolvedScenario } from '../scenario.js';

/** A rule that names a kind of message which no engine of the run sends would pass silently. */
export function checkMessageKinds(
  { scenario, engines }: ResolvedScenario,
  hostKinds: readonly string[],
): void {
  const known = [...new Set([...engines.flatMap(({ definition }) => definition.kinds), ...hostKinds])];
  for (const fault of scenario.faults) {
    for (const kind of ('kinds' in fault && fault.kinds) || []) matchName(kind, known, 'message kind');
  }
}
