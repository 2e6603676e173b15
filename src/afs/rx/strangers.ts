/** Seconds after the exporter's last call: for an answer that is longer than its question, and for any other. */
const OPEN_FOR = { longerAnswer: 2, anyAnswer: 60 };
const ANSWERS = { atOnce: 50, eachSecond: 10 };

/**
 * Decides whether to answer a callback from an address that is no known server's. A file server may call from any of
 * its addresses, and holds a thread until it is answered. But a source can be forged, so the port must be of no use for
 * sending traffic at others. Times are in seconds.
 */
export class Strangers {
  #calledAt = -Infinity;
  #allowance = { answers: ANSWERS.atOnce, at: -Infinity };

  noteCall(time: number): void {
    this.#calledAt = time;
  }

  /** The long answers say who the client is, which a server asks only while it serves one of that client's calls. */
  mayAnswer(isLongerThanQuestion: boolean, time: number): boolean {
    if (time - this.#calledAt > (isLongerThanQuestion ? OPEN_FOR.longerAnswer : OPEN_FOR.anyAnswer)) return false;
    const earned = (time - this.#allowance.at) * ANSWERS.eachSecond;
    const answers = Math.min(ANSWERS.atOnce, this.#allowance.answers + earned);
    if (answers < 1) return false;
    this.#allowance = { answers: answers - 1, at: time };
    return true;
  }
}
