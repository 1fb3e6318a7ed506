#!/bin/sh
# Process 1 of every guest: loads the drivers, finds the rig's channels and runs /rig/command.
export PATH=/usr/local/bin:/usr/bin:/bin:/busybox HOME=/root CI=true NO_COLOR=1 TEST_LONGEST_WAIT_MS=120000
mkdir -p /busybox /dev /proc /sys /root /run /tmp /work
chmod 1777 /tmp
/bin/busybox --install -s /busybox
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mkdir /dev/pts /dev/shm
mount -t devpts devpts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
cp /usr/share/base-passwd/passwd.master /etc/passwd
cp /usr/share/base-passwd/group.master /etc/group
echo "127.0.0.1 localhost" >/etc/hosts
# Bun's musl build raises its descriptor limit to 163,840 if it may, which would undo a test's ulimit.
echo 65536 >/proc/sys/fs/nr_open
ip link set lo up
for module in /rig/modules/*; do insmod "$module"; done

until [ -e /dev/rig-output ] && [ -e /dev/rig-control ]; do
  for tty in /sys/class/tty/ttyUSB*; do
    serial=$(cat "$tty/device/../../serial" 2>/dev/null)
    case $serial in rig-*) [ -e "/dev/${tty##*/}" ] && ln -sf "${tty##*/}" "/dev/$serial" ;; esac
  done
  sleep 0.1
done
stty -F /dev/rig-output raw -echo
stty -F /dev/rig-control raw -echo

# Through a pipe, so that the tests do not take their output for a terminal.
cd /work || exit
{
  sh /rig/command </dev/null 2>&1
  printf '\nrig: exit %s\n' $?
} | cat >/dev/rig-output
exec sleep infinity
