/** Sets an entry. Beyond the limit, the one that was set longest ago is dropped. */
export function remember<T>(table: Map<string, T>, key: string, value: T, limit: number): void {
  table.delete(key);
  const [oldest = ''] = table.keys();
  if (table.size >= limit) table.delete(oldest);
  table.set(key, value);
}
