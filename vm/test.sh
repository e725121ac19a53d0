#!/bin/bash
# Usage, as root: vm/test.sh ARCH FOLDER [BOOT...]
# Boots what build.sh left in FOLDER, each from its own boot loader. A BOOT is one of:
#   qemu        the disk image under UEFI, where the ordinary user runs try.sh
#   virtualbox  the disk of that box under QEMU, with a BIOS and VirtualBox's devices
#   vagrant     the libvirt box through `vagrant up`, with try.sh in the shared folder
# It all runs in namespaces of its own: the guests have no way out, nothing listens on this
# machine's network, its libvirt is left alone, and every process ends with the test.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=vm/common.sh
. vm/common.sh
need_root vm-test
if [ $$ != 1 ]; then
  exec unshare --net --pid --mount-proc --fork --kill-child bash vm/test.sh "$@"
fi

arch=$1
built=$(realpath -m "$2")
shift 2
[ -f "$built/dvlab-$arch.qcow2" ] || die "there is no $built/dvlab-$arch.qcow2: sudo make box"
need vagrant:vagrant ssh:openssh-client qemu-img:qemu-utils ip:iproute2
work=$(mktemp -d "$built/test.XXXXXX")
trap 'rm -rf --one-file-system "$work"' EXIT
trap 'exit 130' INT TERM
ip link set lo up
patience=${PATIENCE:-1800} # seconds for a boot, and again for what is done in the guest

# Inside another VM, /dev/kvm may exist though the processor offers no virtualisation.
kvm_works() {
  [ -w /dev/kvm ] && [ "$(dpkg --print-architecture)" = "$arch" ] &&
    { [ "$arch" = arm64 ] || grep -qwE 'vmx|svm' /proc/cpuinfo; }
}
export ACCEL=${ACCEL:-$(kvm_works && echo kvm || echo tcg)}
case $ACCEL-$arch in
  kvm-*) cpu=host ;;
  *-amd64) cpu=Nehalem ;; # QEMU's default lacks instructions that NumPy needs
  *) cpu=cortex-a72 ;;
esac

in_guest() {
  timeout "$patience" ssh -q -F none -i "$work/key" -p 2222 -o BatchMode=yes -o ConnectTimeout=60 \
    -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null vagrant@127.0.0.1 "$@"
}

# Usage: with_qemu SCRIPT OPTION...
with_qemu() {
  local script=$1 console=$built/console.log qemu deadline=$((SECONDS + patience))
  shift
  # The key that Vagrant publishes, for the first login to any box.
  install -m 600 "$(find /usr/share /opt/vagrant -path '*/keys/vagrant' -print -quit)" "$work/key"
  "$@" -accel "$ACCEL" -cpu "$cpu" -smp 2 -m 2048 -display none -snapshot \
    -serial "file:$console" -netdev user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:2222-:22 &
  qemu=$!
  until in_guest true </dev/null; do
    if ! kill -0 $qemu 2>/dev/null || ((SECONDS > deadline)); then die "no login; see $console"; fi
    sleep 5
  done
  in_guest bash -l <<<"$script"
  kill $qemu
  wait $qemu || true
}

boot_qemu() {
  local machine
  if [ "$arch" = amd64 ]; then
    need qemu-system-x86_64:qemu-system-x86 /usr/share/ovmf/OVMF.fd:ovmf
    machine=(qemu-system-x86_64 -machine q35 -bios /usr/share/ovmf/OVMF.fd)
  else
    need qemu-system-aarch64:qemu-system-arm /usr/share/qemu-efi-aarch64:qemu-efi-aarch64
    machine=(qemu-system-aarch64 -machine virt -bios /usr/share/qemu-efi-aarch64/QEMU_EFI.fd)
  fi
  with_qemu "bash ~/dvlab/vm/try.sh </dev/null" "${machine[@]}" \
    -drive "file=$built/dvlab-$arch.qcow2,if=virtio" -device virtio-net-pci,netdev=net,romfile=
}

boot_virtualbox() {
  tar -xf "$built/dvlab-amd64-virtualbox.box" -C "$work" disk.vmdk
  with_qemu "/usr/sbin/modinfo --filename vboxsf && dvlab --version" qemu-system-x86_64 \
    -drive "file=$work/disk.vmdk,if=none,id=disk" -device ahci,id=sata \
    -device ide-hd,drive=disk,bus=sata.0 -device e1000,netdev=net
}

# A libvirt of the test's own, which sees none of this machine's settings, networks or guests.
start_libvirt() {
  local folder
  need libvirtd:libvirt-daemon-system virsh:libvirt-clients dnsmasq:dnsmasq-base \
    /usr/share/doc/vagrant-libvirt:vagrant-libvirt
  for folder in /run /etc/libvirt /var/{lib,log,cache}/libvirt; do
    mkdir -p "$work/private$folder"
    mount --bind "$work/private$folder" "$folder"
  done
  mkdir /var/lib/libvirt/images
  mount -t sysfs sysfs /sys # to show this namespace's interfaces
  printf '%s\n' 'user = "root"' 'group = "root"' 'security_driver = "none"' \
    'cgroup_controllers = []' 'stdio_handler = "file"' >/etc/libvirt/qemu.conf
  echo 'auth_unix_rw = "none"' >/etc/libvirt/libvirtd.conf
  libvirtd --daemon
}

boot_vagrant() (
  export VAGRANT_HOME=$work/vagrant VAGRANT_CHECKPOINT_DISABLE=1
  export DVLAB_BOX=$built/dvlab-$arch-libvirt.box
  start_libvirt
  mkdir "$work/checkout"
  git archive HEAD | tar -x -C "$work/checkout"
  chown -R 4242 "$work/checkout" # a host's user whose number is not that of the VM's
  cd "$work/checkout"
  timeout "$patience" vagrant up --provider libvirt --no-destroy-on-error --no-tty
  timeout "$patience" vagrant ssh --no-tty -c "bash vm/try.sh" </dev/null
  [ "$(stat -c %u results/demo/rip/report.html)" = 4242 ] || die "no results reached the host"
  vagrant destroy --force
)

[ $# != 0 ] || if [ "$arch" = amd64 ]; then set -- qemu virtualbox vagrant; else set -- qemu; fi
for boot in "$@"; do
  declare -F "boot_$boot" >/dev/null || die "BOOTS can be qemu, virtualbox and vagrant, not '$boot'"
  say "booting $arch: $boot, with $ACCEL"
  started=$SECONDS
  "boot_$boot"
  say "passed: $boot, in $((SECONDS - started)) s"
done
