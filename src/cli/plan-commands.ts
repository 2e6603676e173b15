import type { Command } from 'commander';
import type { Perform } from './arguments.js';

export function addPlanCommands(program: Command, perform: Perform): void {}
