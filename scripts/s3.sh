#!/usr/bin/env bash
# npm run test:s3 [-- NAME...] runs the S3 tests, or those of these names, against each server and kind of bucket.
# With S3_SERVER or S3_ENDPOINT it runs them against that one alone.
set -euo pipefail
cd "$(dirname "$0")/.."

run=(bash scripts/with-s3.sh npx vitest run --project s3 "$@")
[[ -z ${S3_SERVER:-}${S3_ENDPOINT:-} ]] || exec "${run[@]}"

for setup in radosgw minio "minio versioned" "minio kms" seaweedfs; do
  echo "== $setup"
  read -r server buckets <<<"$setup"
  S3_SERVER=$server S3_BUCKETS=$buckets "${run[@]}"
done
