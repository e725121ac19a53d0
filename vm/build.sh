#!/bin/bash
# Usage, as root: vm/build.sh ARCH OUT
# Builds the VM's disk image and boxes in the folder OUT, with the last commit's dvlab inside.
# Debian's packages and the wheels are kept in OUT/cache, until their lists change.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=vm/common.sh
. vm/common.sh
# shellcheck source=scripts/packages.sh
. scripts/packages.sh
arch=$1
umask 022

case $arch in
  amd64) machine=x86_64 loaders="grub-pc-bin grub-efi-amd64-bin" ;;
  arm64) machine=aarch64 loaders=grub-efi-arm64-bin ;;
  *) die "ARCH is '$arch', but must be amd64 or arm64" ;;
esac
need_root box
need mmdebstrap:mmdebstrap arch-test:arch-test qemu-img:qemu-utils mke2fs:e2fsprogs \
  sfdisk:fdisk mcopy:mtools git:git pip3:python3-pip
arch-test "$arch" >/dev/null ||
  die "this machine cannot run $arch programs: apt-get install qemu-user-static binfmt-support"
git rev-parse --verify --quiet HEAD >/dev/null || die "the image is built from a git checkout"
git diff --quiet HEAD || say "note: changes that are not committed stay out of the image"

mkdir -p "$2/cache"
out=$(realpath "$2")
work=$(mktemp -d "$out/work.XXXXXX")
trap 'rm -rf --one-file-system "$work"' EXIT
root=$work/root
source=home/vagrant/dvlab

# With nothing of this machine's environment, and no network.
in_image() {
  unshare --net --mount-proc="$root/proc" --pid --fork \
    env -i PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 chroot "$root" "$@"
}

as_user() { in_image setpriv --reuid vagrant --regid vagrant --clear-groups --reset-env "$@"; }

# Usage: cached NAME FUNCTION KEY. Sets `kept` to the folder that FUNCTION filled for this KEY.
cached() {
  kept=$out/cache/$1-$arch
  if [ "$(cat "$kept.key" 2>/dev/null)" = "$3" ]; then return; fi
  rm -rf --one-file-system "$kept" "$kept.key"
  "$2" "$kept"
  echo "$3" >"$kept.key"
}

debian_packages() {
  local tool
  echo "linux-image-$arch $loaders systemd-sysv systemd-resolved systemd-timesyncd udev dbus" \
    "e2fsprogs zstd openssh-server sudo ca-certificates make python3-venv less nano"
  for tool in $emulation_tools $optional_tools; do echo "${tool#*:}"; done
}

make_debian_root() {
  local unused=/lib/modules/*/kernel
  say "installing Debian for $arch"
  # This machine's way to the mirror, such as a proxy, serves the download and is then removed.
  apt-config dump | grep -E '^Acquire::(https?::|Check-)' >"$work/apt.conf" || true
  sed "s|http://deb.debian.org|${MIRROR:-&}|" vm/system/etc/apt/sources.list |
    mmdebstrap --quiet --variant=apt --architectures="$arch" --aptopt="$work/apt.conf" \
      --include="$(debian_packages | xargs)" \
      --dpkgopt="path-exclude=$unused/sound/*" \
      --dpkgopt="path-exclude=$unused/drivers/media/*" \
      --dpkgopt="path-exclude=$unused/drivers/net/wireless/*" \
      --dpkgopt="path-exclude=$unused/drivers/gpu/drm/amd/*" \
      --dpkgopt='path-exclude=/usr/share/locale/*' \
      --setup-hook='mkdir -p "$1/etc"' \
      --setup-hook="cp -r vm/system/etc/initramfs-tools \"\$1/etc\"" \
      --dpkgopt=force-confold --customize-hook='rm "$1/etc/apt/apt.conf.d/99mmdebstrap"' \
      bookworm "$1" -
}

fetch_wheels() {
  local pip="pip3 --quiet --disable-pip-version-check" glibc platforms=()
  local pins=$root/$source/constraints.txt
  say "fetching Python packages for $arch"
  cp -r "$root/$source" "$work/source"
  # Without a compiler, the wheel of ovs fits every architecture.
  CC=false $pip wheel --no-deps --no-cache-dir -c "$pins" -w "$1" ovs "$work/source"
  for glibc in 2014 _2_{17..36}; do platforms+=(--platform "manylinux${glibc}_$machine"); done
  $pip download "${platforms[@]}" --python-version 3.11 --only-binary :all: -c "$pins" \
    --find-links "$1" --dest "$1" "$1"/dvlab-*.whl
  rm "$1"/dvlab-*.whl
}

configure_system() {
  cp -r --no-preserve=mode vm/system/. "$root"
  chmod 440 "$root/etc/sudoers.d/vagrant"
  rm -f "$root"/etc/ssh/ssh_host_* "$root"/etc/.resolv.conf.* "$root/var/lib/dbus/machine-id"
  : >"$root/etc/machine-id"
  ln -sf ../run/systemd/resolve/stub-resolv.conf "$root/etc/resolv.conf"
  # dvlab starts private copies of the daemons that it needs.
  in_image systemctl --quiet mask openvswitch-switch ovsdb-server ovs-vswitchd ovs-record-hostname \
    frr bird babeld iperf3 apt-daily.timer apt-daily-upgrade.timer systemd-networkd-wait-online
  in_image systemctl --quiet enable systemd-networkd
  in_image useradd --create-home --shell /bin/bash vagrant
  echo vagrant:vagrant | in_image chpasswd
  install -D -m 600 vm/vagrant.pub "$root/home/vagrant/.ssh/authorized_keys"
}

install_dvlab() {
  mkdir "$root/$source"
  git archive HEAD | tar -x -C "$root/$source"
  cached wheels fetch_wheels "$(cat "$root/$source"/{setup.cfg,constraints.txt} | cksum)"
  say "installing dvlab $(git rev-parse --short HEAD)"
  cp -r "$kept" "$root/tmp/wheels"
  in_image chown -R vagrant: /home/vagrant
  as_user env PIP_NO_INDEX=1 PIP_FIND_LINKS=/tmp/wheels PIP_NO_CACHE_DIR=1 \
    bash "/$source/scripts/provision.sh"
  # This shows that it works, and spares every student the first run's compiling and font search.
  as_user bash -lc "dvlab run rmti-y --engine sim --out /tmp/run" >/dev/null
  rm -r "$root"/tmp/{wheels,run}
}

cached debian make_debian_root "$({ debian_packages; declare -f make_debian_root; } |
  cat - vm/system/etc/initramfs-tools/{modules,conf.d/*} | cksum)"
cp -a --reflink=auto "$kept" "$root"
configure_system
install_dvlab
bash vm/check-clean.sh "$root"
# shellcheck source=vm/pack.sh
. vm/pack.sh
make_disk
make_plain_image
make_libvirt_box
[ "$arch" != amd64 ] || make_virtualbox_box
for file in "$work"/dvlab-"$arch"*; do
  chown "${SUDO_UID:-0}:${SUDO_GID:-0}" "$file"
  mv "$file" "$out"
  du -h "$out/${file##*/}"
done
