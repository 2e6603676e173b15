import type { Logger } from 'pino';

/** Why some work of the past fails. The log is told once when it begins to fail, and once when it works again. */
export class Fault {
  message?: string;

  constructor(
    private readonly log: Logger,
    private readonly cell: string,
    private readonly advice: string,
  ) {}

  /** It is false if the work failed. Work that gives false had nothing to do, which is no sign that the fault is over. */
  async attempt(work: () => Promise<boolean>): Promise<boolean> {
    const { log, cell } = this;
    try {
      if (!(await work())) return true;
      if (this.message !== undefined) log.info({ cell }, 'The past is being kept again');
      this.message = undefined;
      return true;
    } catch (error) {
      const { message } = error as Error;
      if (this.message === undefined) log.error({ cell, error: message }, this.advice);
      this.message = message;
      return false;
    }
  }
}
