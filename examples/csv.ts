// Totals a CSV's `amount` column by `city`, streaming: npx tsx examples/csv.ts [FILE]
import { pipeline } from "node:stream/promises";
import { parse } from "csv-parse";
import { type FS, memoryFS } from "everyfs";
import { toNodeReadable } from "everyfs/node";
import { osFS } from "everyfs/os";

async function totals(fs: FS, path: string): Promise<Map<string, number>> {
  const sums = new Map<string, number>();
  await pipeline(toNodeReadable(await fs.open(path)), parse({ columns: true, bom: true }), async (rows) => {
    for await (const { city, amount } of rows) {
      if (city === undefined || !Number.isFinite(Number(amount)))
        throw new Error(`${path}: each row needs a city and an amount`);
      sums.set(city, (sums.get(city) ?? 0) + Number(amount));
    }
  });
  return sums;
}

const [path] = process.argv.slice(2);
const sample = memoryFS({ "sales.csv": 'city,amount\nOslo,3\n"Lima, Peru",4\nOslo,5\n' });
for (const [city, sum] of await (path ? totals(osFS(), path) : totals(sample, "sales.csv")))
  console.log(`${city}: ${sum}`);
