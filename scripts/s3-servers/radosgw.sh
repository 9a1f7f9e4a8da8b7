# Ceph's radosgw, with its data in memory. On Debian: apt-get install radosgw ceph-mon ceph-osd
for program in ceph ceph-mon ceph-osd monmaptool radosgw radosgw-admin; do
  command -v "$program" >/dev/null || {
    echo "$program is missing: install radosgw, ceph-mon and ceph-osd, or set S3_ENDPOINT" >&2
    exit 1
  }
done

new_uuid() { node -p 'require("node:crypto").randomUUID()'; }
fsid=$(new_uuid)
disk=$(new_uuid)
monitor=v2:127.0.0.1:$(free_port)

export CEPH_CONF=$state/ceph.conf
{
  echo "[global]"
  echo "fsid = $fsid"
  echo "mon_host = $monitor"
  echo "rgw_frontends = beast endpoint=$address"
  # One unauthenticated node on loopback, with one copy of everything, in memory.
  printf '%s_addr = 127.0.0.1\n' public cluster
  printf 'auth_%s_required = none\n' cluster service client
  printf 'osd_pool_default_%s\n' "size = 1" "pg_num = 8" "pgp_num = 8"
  printf '%s\n' "ms_mon_client_mode = crc" "osd_crush_chooseleaf_type = 0" "mon_data_avail_crit = 0"
  printf '%s\n' "osd_objectstore = memstore" "memstore_device_bytes = $((4 << 30))"
  # Nothing is written outside the temporary folder.
  for setting in mon_data osd_data rgw_data run_dir crash_dir; do
    mkdir "$state/$setting"
    echo "$setting = $state/$setting"
  done
  echo "admin_socket = $state/run_dir/\$name-\$pid.sock"
  printf "%s = $state/daemons.log\n" log_file mon_cluster_log_file
} >"$CEPH_CONF"

monmaptool --create --fsid "$fsid" --addv only "[$monitor]" "$state/monmap" >/dev/null
ceph-mon --id only --mkfs --monmap "$state/monmap"
launch ceph-mon --id only --foreground
timeout 60 ceph osd new "$disk" >/dev/null
ceph-osd --id 0 --mkfs --osd-uuid "$disk" 2>>"$state/daemons.log"
launch ceph-osd --id 0 --foreground
launch radosgw --foreground
wait_until is_listening

timeout 60 radosgw-admin user create --uid everyfs --display-name everyfs \
  --access-key "$AWS_ACCESS_KEY_ID" --secret-key "$AWS_SECRET_ACCESS_KEY" >/dev/null
# A second user, who may do only what a bucket's policy grants. Their secret is the same.
export S3_GUEST=guest
timeout 60 radosgw-admin user create --uid "$S3_GUEST" --display-name "$S3_GUEST" \
  --access-key "$S3_GUEST" --secret-key "$AWS_SECRET_ACCESS_KEY" >/dev/null
