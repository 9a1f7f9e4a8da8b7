# SeaweedFS, with all its parts in one process.
bin=$(bash "$scripts/conda.sh" everyfs-s3/seaweedfs seaweedfs)/bin

# A second user, who may not list. Their secret is the same.
export S3_GUEST=guest
user='{ "name": "%s", "credentials": [{ "accessKey": "%s", "secretKey": "%s" }], "actions": %s }'
printf "{ \"identities\": [$user, $user] }" \
  "$AWS_ACCESS_KEY_ID" "$AWS_ACCESS_KEY_ID" "$AWS_SECRET_ACCESS_KEY" '["Admin"]' \
  "$S3_GUEST" "$S3_GUEST" "$AWS_SECRET_ACCESS_KEY" '["Read", "Write"]' >"$state/users.json"

filer=$(free_port)
export SEAWEEDFS_FILER=http://127.0.0.1:$filer
options=(-ip=127.0.0.1 "-dir=$state" -master.telemetry=false -volume.max=1000 -master.volumeSizeLimitMB=1000)
options+=(-s3 "-s3.config=$state/users.json" "-s3.port=${address#*:}" -s3.port.iceberg=0 "-s3.localSocket=$state/s3.sock")
options+=("-filer.port=$filer" "-filer.localSocket=$state/filer.sock")
for port in {master,volume}.port {master,volume,filer,s3}.port.grpc; do options+=("-$port=$(free_port)"); done
launch "$bin/weed" -logtostderr server "${options[@]}"

# Its gateway answers before a file can be stored.
is_ready() { is_listening && answers "$SEAWEEDFS_FILER/ready" PUT; }
wait_until is_ready
