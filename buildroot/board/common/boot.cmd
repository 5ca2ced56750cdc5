# Chooses slot A or B, and boots the kernel inside it.
#
# RAUC keeps BOOT_ORDER, BOOT_A_LEFT and BOOT_B_LEFT. BOOT_KEPT names the slot
# in which edged has been healthy. That slot's boots are not counted and write
# nothing, so no run of power cuts can turn a vehicle back to its old software.
# Any other slot is on trial, and spends one of its tries on each boot.
#
# The variables fill one sector, 0x400, which Linux writes too (fw_env.config).
# Sector 0x1000 has them as they were at the last boot, in case that is torn.

setenv names BOOT_ORDER BOOT_A_LEFT BOOT_B_LEFT BOOT_KEPT
setenv buffer ${ramdisk_addr_r}
setenv read_state '${devtype} read ${buffer} ${sector} 1 && env import -c ${buffer} 0x200 ${names}'
setenv write_state 'env export -c -s 0x200 ${buffer} ${names} && ${devtype} write ${buffer} ${sector} 1'
setenv boot_slot '
	if test ${slot} = A; then setenv partition 2; else setenv partition 3; fi
	echo "edged: booting slot ${slot} ${trial}"
	setenv bootargs "root=@PARTITION@${partition} ro rootwait panic=3 console=@CONSOLE@ rauc.slot=${slot} ${trial}"
	setenv initrd -
	if test -e ${devtype} ${devnum}:${partition} /boot/initrd; then
		load ${devtype} ${devnum}:${partition} ${ramdisk_addr_r} /boot/initrd
		setenv initrd ${ramdisk_addr_r}:${filesize}
	fi
	load ${devtype} ${devnum}:${partition} ${kernel_addr_r} /boot/Image && booti ${kernel_addr_r} ${initrd} ${fdt_addr}'

setenv BOOT_ORDER A B
setenv BOOT_A_LEFT 3
setenv BOOT_B_LEFT 0
setenv BOOT_KEPT A
${devtype} dev ${devnum}

setenv spare
setenv sector 0x1000
if run read_state; then
	setenv spare "${BOOT_ORDER} ${BOOT_A_LEFT} ${BOOT_B_LEFT} ${BOOT_KEPT}"
fi
setenv sector 0x400
if run read_state; then
	true
else
	echo "edged: writing the boot variables afresh"
	run write_state
fi
if test "${spare}" != "${BOOT_ORDER} ${BOOT_A_LEFT} ${BOOT_B_LEFT} ${BOOT_KEPT}"; then
	setenv sector 0x1000
	run write_state
	setenv sector 0x400
fi

for candidate in ${BOOT_ORDER}; do
	setenv slot ${candidate}
	setenv trial
	if test ${slot} = A; then setenv left ${BOOT_A_LEFT}; else setenv left ${BOOT_B_LEFT}; fi
	if test ${slot} = ${BOOT_KEPT}; then
		run boot_slot
	elif test ${left} -gt 0; then
		setenv trial edged.trial
		setexpr BOOT_${slot}_LEFT ${left} - 1
		# A try that cannot be counted could repeat for ever.
		run write_state && run boot_slot
	fi
done

# A slot that has failed is better than none.
setenv trial
for candidate in ${BOOT_KEPT} A B; do
	setenv slot ${candidate}
	run boot_slot
done
reset
