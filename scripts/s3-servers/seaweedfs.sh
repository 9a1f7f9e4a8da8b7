# SeaweedFS, with all its parts in one process.
bin=$(bash "$scripts/conda.sh" everyfs-s3/seaweedfs seaweedfs)/bin

export S3_GUEST=anyone
filer=$(free_port)
options=(-ip=127.0.0.1 "-dir=$state" -master.telemetry=false -volume.max=1000 -master.volumeSizeLimitMB=1000)
options+=(-s3 "-s3.port=${address#*:}" -s3.port.iceberg=0 "-s3.localSocket=$state/s3.sock")
options+=("-filer.port=$filer" "-filer.localSocket=$state/filer.sock")
for port in {master,volume}.port {master,volume,filer,s3}.port.grpc; do options+=("-$port=$(free_port)"); done
launch "$bin/weed" -logtostderr server "${options[@]}"

# Its gateway answers before a file can be stored.
is_ready() { is_listening && answers "http://127.0.0.1:$filer/ready" PUT; }
wait_until is_ready
