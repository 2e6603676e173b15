import type { Command } from 'commander';
import type { Perform } from './arguments.js';

export function addActivityCommands(program: Command, perform: Perform): void {}
