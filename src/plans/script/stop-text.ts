import { formatCount, printable } from '../../text/format.js';
import type { Cost, StopPlan } from '../stop.js';

const SHOWN = 10;

export function verdictOf({ servers, isSafe, costs }: StopPlan): string {
  const names = servers.join(', ');
  if (isSafe) return `Safe to stop ${names}: users would lose nothing`;
  const isSure = costs.some(({ isLoss, kind }) => isLoss && kind !== 'unknown');
  return isSure ? `Not safe to stop ${names}` : `Not known to be safe to stop ${names}`;
}

export function costText({ summary, count = 0, names = [] }: Cost): string {
  const more = count > SHOWN ? ` and ${formatCount(count - SHOWN)} more` : '';
  return names.length > 0 ? `${summary}: ${names.slice(0, SHOWN).join(', ')}${more}.` : `${summary}.`;
}

export function stopText(plan: StopPlan): string {
  const lines = plan.costs.map((cost) => `  ${cost.isLoss ? 'Loss' : 'Note'}: ${costText(cost)}`);
  return [`${verdictOf(plan)}.`, ...lines].map((line) => `${printable(line)}\n`).join('');
}
