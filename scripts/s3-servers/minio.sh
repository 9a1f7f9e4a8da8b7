# MinIO, with a key of its own in place of a KMS.
bin=$(bash "$scripts/conda.sh" everyfs-s3/minio minio-server)/bin

export MINIO_ROOT_USER=$AWS_ACCESS_KEY_ID MINIO_ROOT_PASSWORD=$AWS_SECRET_ACCESS_KEY
export MINIO_UPDATE=off MINIO_CALLHOME_ENABLE=off MINIO_BROWSER=off
export S3_KMS_KEY=everyfs-key S3_GUEST=anyone
MINIO_KMS_SECRET_KEY=$S3_KMS_KEY:$(head -c 32 /dev/urandom | base64) \
  launch "$bin/minio" server --quiet --address "$address" --certs-dir "$state/certs" "$state/data"

is_ready() { answers "$S3_ENDPOINT/minio/health/cluster"; }
wait_until is_ready
