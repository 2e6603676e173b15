import type { Command } from 'commander';
import { nearest } from '../text/nearest.js';

const SHORTEST_PART = 3;

export function unknownCommand(program: Command, word: string): string {
  const names = program.commands.map((one) => one.name());
  const meant = nearest(word, names);
  return `error: unknown command '${word}'; ${meant ? `did you mean ${meant}?` : `expected one of ${names.join(', ')}`}`;
}

/** Commander's own advice misses one dash for two, as the AFS tools take, a part of a name, and `--flag=value`. */
export function unknownFlag(program: Command, word: string): string {
  const [flag = ''] = word.split('=');
  const name = flag.replace(/^-+/, '').toLowerCase();
  const namesOf = ({ options }: Command): string[] => options.flatMap(({ long }) => long?.slice(2) ?? []);
  const within = (command: Command): string[] => [...namesOf(command), ...command.commands.flatMap(within)];
  const names = [...within(program), 'help'];
  const holder = name.length >= SHORTEST_PART ? names.find((one) => one.includes(name)) : undefined;
  const meant = holder ?? nearest(name, names);
  const lead = `error: unknown flag '${flag}'`;
  if (meant === undefined) return lead;
  if (word.startsWith(`--${meant}=`) && namesOf(program).includes(meant)) return `error: --${meant} takes no value`;
  const owners = program.commands.filter((one) => within(one).includes(meant)).map((one) => one.name());
  const isMisplaced = owners.length > 0 && !owners.includes(program.args[0] ?? '');
  return `${lead}; did you mean --${meant}${isMisplaced ? `, which goes after ${owners.join(', ').replace(/, (?=\w+$)/, ' or ')}` : ''}?`;
}
