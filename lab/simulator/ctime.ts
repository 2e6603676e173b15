const days = new Map<number, [string, string]>();
const two = (value: number) => (value < 10 ? `0${value}` : `${value}`);

/** C's ctime in UTC. Days are remembered, since a large cell prints millions of dates. */
export function ctime(seconds: number) {
  const day = Math.floor(seconds / 86400);
  let parts = days.get(day);
  if (!parts) {
    const [weekday, date, month, year] = new Date(day * 86400_000).toUTCString().split(/,? /);
    parts = [`${weekday} ${month} ${date.replace(/^0/, ' ')}`, year];
    days.set(day, parts);
  }
  const time = seconds % 86400;
  return `${parts[0]} ${two(Math.floor(time / 3600))}:${two(Math.floor(time / 60) % 60)}:${two(time % 60)} ${parts[1]}`;
}
