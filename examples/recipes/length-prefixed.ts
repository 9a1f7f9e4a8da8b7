// `scan` with a split of your own, for records that each start with their length in one byte.
import { fileFromBytes, type Split, scan } from "everyfs";

const lengthPrefixed: Split<Uint8Array> = (bytes) => {
  const end = 1 + (bytes[0] ?? 0);
  return bytes.length < end ? undefined : { advance: end, token: bytes.slice(1, end) };
};
for await (const record of scan(fileFromBytes("\x02ab"), lengthPrefixed)) console.log(record.length); // => 2
