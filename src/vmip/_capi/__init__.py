"""What lies behind include/vmip.h."""
