# The part of build.sh that turns the folder $root into a disk, and the disk into $work/dvlab-*.
# Nothing is mounted: each file system is written straight to its place in the disk's file.
# shellcheck shell=bash disable=SC2154
disk=$work/disk.raw
disk_gb=16
efi_start_mb=1 # GRUB for a BIOS lies in the gap before it
root_start_mb=17

# Usage: grub_image FORMAT FILE [MODULE...]
grub_image() {
  in_image grub-mkimage --format "$1" --prefix '(,msdos2)/boot/grub' \
    part_msdos ext2 linux normal boot test "${@:3}" >"$2"
}

make_disk() {
  local efi=$disk@@${efi_start_mb}M efi_mb=$((root_start_mb - efi_start_mb))
  say "writing the disk"
  truncate --size ${disk_gb}G "$disk"
  printf '%s\n' "${efi_start_mb}MiB,${efi_mb}MiB,ef" "${root_start_mb}MiB,,83,*" |
    sfdisk --quiet --no-tell-kernel "$disk"
  mformat -i "$efi" -T $((efi_mb * 2048)) -h 64 -s 32 ::
  mmd -i "$efi" ::EFI ::EFI/BOOT
  if [ "$arch" = amd64 ]; then
    grub_image x86_64-efi "$work/BOOTX64.EFI" efi_gop
    grub_image i386-pc "$work/core.img" biosdisk
    dd if="$root/usr/lib/grub/i386-pc/boot.img" of="$disk" bs=440 count=1 conv=notrunc status=none
    dd if="$work/core.img" of="$disk" bs=512 seek=1 conv=notrunc status=none
  else
    grub_image arm64-efi "$work/BOOTAA64.EFI" efi_gop
  fi
  mcopy -i "$efi" "$work"/BOOT*.EFI ::EFI/BOOT
  mke2fs -q -F -t ext4 -L dvlab -d "$root" \
    -E offset=$((root_start_mb << 20)),nodiscard,assume_storage_prezeroed=1 \
    "$disk" $((disk_gb * 1024 - root_start_mb))M
}

make_plain_image() {
  qemu-img convert -c -O qcow2 -o compression_type=zstd "$disk" "$work/dvlab-$arch.qcow2"
}

make_libvirt_box() {
  local box=$work/libvirt
  mkdir "$box"
  ln "$work/dvlab-$arch.qcow2" "$box/box.img"
  printf '{"provider": "libvirt", "architecture": "%s", "format": "qcow2", "virtual_size": %d}\n' \
    "$arch" $disk_gb >"$box/metadata.json"
  tar -cf "$work/dvlab-$arch-libvirt.box" -C "$box" metadata.json box.img
}

make_virtualbox_box() {
  local box=$work/virtualbox
  mkdir "$box"
  qemu-img convert -O vmdk -o subformat=streamOptimized "$disk" "$box/disk.vmdk"
  sed "s/@DISK_BYTES@/$((disk_gb << 30))/" vm/box.ovf >"$box/box.ovf"
  echo '{"provider": "virtualbox", "architecture": "amd64"}' >"$box/metadata.json"
  tar -cf "$work/dvlab-amd64-virtualbox.box" -C "$box" metadata.json box.ovf disk.vmdk
}
